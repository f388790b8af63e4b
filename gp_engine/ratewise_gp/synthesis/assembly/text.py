"""Steps that cut and rewrite text. A class of characters is cheaper than a list or a position."""

import collections
import difflib
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from ratewise_gp.synthesis import prices
from ratewise_gp.synthesis.assembly.steps import PARTS, TEXT, Step, call, item
from ratewise_gp.typed.program import Node

T = TypeVar("T")

TOKEN = re.compile(r"[^\W\d_]+|\d+|.", re.DOTALL)

_CLASSES = {
    r"\d+": 2.5,
    r"\d+(?:[.,]\d+)*": 3.0,  # a number
    r"-?\d+(?:[.,]\d+)*": 3.0,
    r"\d+\.\d+": 4.5,
    r"[^\W\d_]+": 3.5,  # letters
    r"[^\W_]+": 3.5,  # letters and digits
    r"\D+": 4.0,
    r"[A-Z]+": 4.5,
    r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+": 4.5,  # the words of camelCase
    r"\S*\d\S*": 5.0,  # a word with a digit
    r".{1,2}": 6.0,  # groups, as in a hardware address or an account's number
    r".{1,4}": 6.0,
}
_ANCHORS = (
    r"[^\W\d_]+[^\w\n]+",
    r"[^\w\n]+[^\W\d_]+[^\w\n]+",
    r"[<{\[]+\w+[>}\]]+",
    r"[^\W\d_]+",
    r"[^\w\n]\w+",
)
_INDICES = {0: 1.0, -1: 1.0, 1: 2.0, 2: 3.0, -2: 3.0, 3: 4.0, -3: 4.5, 4: 5.0, 5: 6.0}
_BRACKETS = ("()", "[]", "<>", "{}")
_MOST_SEPARATORS, _MOST_ANCHORS, _MOST_GLUES, _MOST_SWAPS = 10, 8, 5, 6
_MOST_FILLERS = 4
_WIDEST = 10  # of a slice at either end, in characters

CASES = [
    Step(price, call(name, TEXT))
    for name, price in {"upper": 2, "lower": 2, "title": 2.5, "capitalize": 3}.items()
]
SLICES = [Step(2, call("first_char", TEXT))] + [
    Step(price + math.log2(width) / 2, call(name, TEXT, sign * width))
    for name, sign, price in (("take", 1, 5), ("drop", -1, 5), ("drop", 1, 6), ("take", -1, 6))
    for width in range(1, _WIDEST + 1)
]


def middle(begin: int, end: int) -> Step:
    return Step(7 + math.log2(end) / 2, call("slice", TEXT, begin, end))


def on_text(texts: Sequence[str], outputs: Sequence[str], columns: Sequence[Node]) -> list[Step]:
    """Return the steps on a text. `texts` has each example's inputs, a line for each."""
    steps = [Step(1, call("words", TEXT)), Step(2, call("strip", TEXT))]
    steps += [Step(price, call("find_all", TEXT, pattern)) for pattern, price in _CLASSES.items()]
    steps += [Step(4, call("lstrip", TEXT, "0"))]
    steps += [Step(3, call("unaccent", TEXT))] * (not all(map(str.isascii, texts)))
    marks, glues, words = separators(texts), _glues(outputs), anchors(texts, outputs)
    given: list[tuple[Node | str, float]] = [*marks.items(), *words.items()]
    for (word, price), column in itertools.product(words.items(), columns[1:_MOST_FILLERS]):
        steps.append(Step(price + 4, call("replace", TEXT, word, column)))  # a template
    for separator, price in given + [(column, 3.0) for column in columns if len(columns) > 1]:
        steps += [
            Step(price + (2 if separator == " " else 1), call("split", TEXT, separator)),
            Step(price + 2.5, item(call("split_first", TEXT, separator), -1)),
            Step(price + 2.5, item(call("split_last", TEXT, separator), 0)),
            Step(price + 2.5, call("remove", TEXT, separator)),
        ]
    for mark, price in marks.items():
        swaps = [glue for glue in glues if glue not in ("", mark)]
        steps += [Step(price + 2 + glues[x], call("replace", TEXT, mark, x)) for x in swaps]
        if len(mark) == 1 and not mark.isspace():
            steps.append(Step(price + 4, call("strip_chars", TEXT, mark)))
            steps.append(Step(price + 4, call("find_all", TEXT, rf"\S*{re.escape(mark)}\S*")))
    for opening, closing in (map(re.escape, pair) for pair in _BRACKETS if pair[0] in marks):
        for space in (r"\s*", ""):
            steps.append(Step(5, call("substitute", TEXT, f"{space}{opening}.*?{closing}", "")))
    for old, new in _swapped_words(texts, outputs):
        steps.append(
            Step(3 + len(old) / 4 + prices.of_text(new) / 2, call("replace", TEXT, old, new))
        )
    return steps


def on_parts(outputs: Sequence[str]) -> list[Step]:
    """Return the steps on a list of texts."""
    steps = [Step(price, item(PARTS, index)) for index, price in _INDICES.items()]
    lists = [
        (0.0, PARTS),
        (2.0, call("each_first_char", PARTS)),
        (3.0, call("each_capitalize", PARTS)),
        (3.5, call("reverse", PARTS)),
        *((4.0, call(name, PARTS, n)) for name, n in (("take", -1), ("drop", 1))),
        *((5.0, call(name, PARTS, n)) for name, n in (("take", 2), ("drop", -2), ("take", 3))),
    ]
    for glue, price in _glues(outputs).items():
        steps += [Step(price + more, call("join", parts, glue)) for more, parts in lists]
    return steps


def separators(texts: Iterable[str]) -> dict[str, float]:
    """Return the commonest marks and runs of marks, with their prices."""
    found = (re.findall(r"[^\w\n]|_", text) + re.findall(r"[^\w\n]{2,4}", text) for text in texts)
    return {x: 0.5 + len(x) / 2 for x, _ in _counted(found).most_common(_MOST_SEPARATORS)}


def anchors(texts: Sequence[str], outputs: Sequence[str]) -> dict[str, float]:
    """Return words that most of the texts have, alone and with the marks beside them."""

    def rank(word: str) -> tuple[int, int]:
        pairs = zip(texts, outputs, strict=True)
        return -sum(word + y in x or y + word in x for x, y in pairs), -counts[word]

    counts = _counted([x for each in _ANCHORS for x in re.findall(each, text)] for text in texts)
    common = sorted((x for x, n in counts.items() if n >= max(2, len(texts) / 2)), key=rank)
    return {word: 3 + len(word) / 4 for word in common[:_MOST_ANCHORS]}


def _glues(outputs: Sequence[str]) -> dict[str, float]:
    return {"": 1.0, " ": 1.5} | {
        glue: price + 0.5 for glue, price in list(separators(outputs).items())[:_MOST_GLUES]
    }


def _swapped_words(texts: Sequence[str], outputs: Sequence[str]) -> list[tuple[str, str]]:
    """Return the words that become other words in several examples."""

    def swaps(text: str, output: str) -> Iterator[tuple[str, str]]:
        a, b = TOKEN.findall(text), TOKEN.findall(output)
        for tag, i1, i2, j1, j2 in difflib.SequenceMatcher(None, a, b, False).get_opcodes():
            if tag == "replace":
                yield "".join(a[i1:i2]), "".join(b[j1:j2])

    counts = _counted(list(swaps(*pair)) for pair in zip(texts, outputs, strict=True))
    return [pair for pair, count in counts.most_common(_MOST_SWAPS) if count > 1]


def _counted(groups: Iterable[Sequence[T]]) -> collections.Counter[T]:
    """Count the groups that have each thing."""
    return collections.Counter(each for group in groups for each in dict.fromkeys(group))
