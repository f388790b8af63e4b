"""Strings: separators, the fixed parts of messages, and sets of characters."""

import collections
import difflib
from collections.abc import Iterator, Sequence

import numpy as np

from ratewise_gp.synthesis.constants.numbers import Column, least_squares
from ratewise_gp.typed.words import BOOLEAN, INTEGER, LIST, STRING

_PART, _SEPARATOR, _SET, _SMALL_ALPHABET, _ANY = 4.0, 4.0, 2.0, 1.0, 1.0
_MOST_PARTS, _FEW_CHARS, _MOST_CHARS = 6, 12, 100
_PAIRS, _COMPARED = 60, 300  # of texts, and characters of each


def suggested(inputs: Sequence[Column], output: Column) -> Iterator[tuple[str, float]]:
    columns = [_texts(*column) for column in inputs if column[0] % LIST == STRING]
    given = ["".join(row) for row in zip(*columns, strict=True)] or [""] * len(output[1])
    wanted = _texts(*output) if output[0] % LIST == STRING else [""] * len(given)
    yield "", _ANY
    yield from ((part, _PART) for part in _fixed_parts(wanted, given))
    for column in columns:
        yield from ((part, _PART / 2) for part in _fixed_parts(column, [""] * len(column), 0.5))
    yield from _characters([a + b for a, b in zip(given, wanted, strict=True)])
    if any(wanted):
        yield from _set(set("".join(given).lower()) - set("".join(wanted).lower()))
    if columns and output[0] in (INTEGER, BOOLEAN):
        yield from _set(_counted(given, output[1]))


def _texts(kind: int, values: Sequence[Sequence[str]]) -> list[str]:
    return ["".join(value) for value in values]


def _fixed_parts(texts: Sequence[str], sources: Sequence[str], share: float = 0.08) -> list[str]:
    """Return the longest stretches that many texts have, and did not take from their sources."""
    candidates = set()
    for i in range(min(_PAIRS, len(texts) - 1)):
        a, b = texts[i][:_COMPARED], texts[i + 1][:_COMPARED]
        blocks = difflib.SequenceMatcher(None, a, b, autojunk=False).get_matching_blocks()
        candidates |= {a[at : at + size] for at, _, size in blocks if size}
    pairs = [(text, source.lower()) for text, source in zip(texts, sources, strict=True)]
    support = {
        part: sum(text.count(part) > source.count(part.lower()) for text, source in pairs)
        for part in sorted(candidates)
    }
    # A letter or two are in many texts by chance, so they must be in nearly all.
    needed = {x: 0.9 if len(x) < 4 and x.strip().isalnum() else share for x in support}
    common = [x for x in support if support[x] >= max(2, needed[x] * len(texts))]
    whole = [
        part
        for part in common
        if not any(part in x and part != x and support[x] >= 0.9 * support[part] for x in common)
    ]
    return sorted(whole, key=lambda part: -support[part] * len(part))[:_MOST_PARTS]


def _characters(texts: Sequence[str]) -> Iterator[tuple[str, float]]:
    """A mark that few others rival is likely a separator. Letters matter if there are few."""
    counts = collections.Counter(char for text in texts for char in sorted(set(text)))
    marks = {char: count for char, count in counts.items() if not char.isalnum()}
    for char, count in counts.most_common(_MOST_CHARS):
        if char in marks:
            yield char, _SEPARATOR * count / max(sum(marks.values()) / 3, len(texts) / 2, count)
        few = len(counts) - len(marks) <= _FEW_CHARS
        yield char, _SMALL_ALPHABET if few and not char.isdigit() else _ANY / len(counts)
    yield " ", _ANY / 2


def _counted(texts: Sequence[str], totals: Sequence[int]) -> set[str]:
    """Return the characters whose counts add up to the totals, if some do."""
    alphabet = sorted(set("".join(texts)))
    if len(alphabet) + 3 > len(texts):
        return set()
    counts = np.array([[text.count(char) for char in alphabet] for text in texts], np.float64)
    weights, error = least_squares(counts.reshape(len(texts), -1), np.array(totals, np.float64))
    pairs = zip(alphabet, weights, strict=False)
    return {char for char, weight in pairs if abs(weight) > 0.5} if error < 0.01 else set()


def _set(chars: set[str]) -> Iterator[tuple[str, float]]:
    if 0 < len(chars) <= 2 * _FEW_CHARS:
        yield "".join(sorted(chars)), _SET
