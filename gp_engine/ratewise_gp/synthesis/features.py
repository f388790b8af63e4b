"""What can be said of a set of examples at a glance. Gene weights depend on these features."""

import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ratewise_gp.typed.words import BOOLEAN, LIST, STRING, TYPES

_LOOKED_AT = 50  # examples
_MOSTLY, _OFTEN = 0.9, 0.3
_MOST_LABELS = 6


def _is_subsequence(given: Any, wanted: Any) -> bool:
    rest = iter(given)
    return all(each in rest for each in wanted)


def _is_slice(given: Any, wanted: Any) -> bool:
    return any(given[i : i + len(wanted)] == wanted for i in range(len(given) - len(wanted) + 1))


Relation = Callable[[Any, Any], bool]

_BETWEEN_SEQUENCES: dict[str, Relation] = {
    "as long as an input": lambda given, wanted: len(wanted) == len(given),
    "no longer than an input": lambda given, wanted: len(wanted) <= len(given),
    "longer than an input": lambda given, wanted: len(wanted) > len(given),
}
_WITHIN_A_TYPE: dict[str, Relation] = {
    "made of an input's elements": lambda given, wanted: set(wanted) <= set(given),
    "an input reordered": lambda a, b: collections.Counter(a) == collections.Counter(b),
    "a subsequence of an input": _is_subsequence,
    "a slice of an input": _is_slice,
    "an input with more": lambda given, wanted: _is_subsequence(wanted, given),
}
_IN_TEXT: dict[str, Callable[[str], bool]] = {
    "spaces": str.isspace,
    "digits": str.isdigit,
    "capitals": str.isupper,
    "punctuation": lambda char: not (char.isalnum() or char.isspace()),
}


def features_of(types: Sequence[int], rows: Sequence[Sequence[Any]]) -> list[str]:
    """Describe examples whose last value is the one output."""
    *inputs, (kind, wanted) = zip(types, zip(*rows[:_LOOKED_AT], strict=True), strict=True)
    found = [f"gives {TYPES[kind]}", *(f"takes {TYPES[given_kind]}" for given_kind, _ in inputs)]
    found += [f"takes two of {TYPES[a]}" for (a, _), (b, _) in itertools.pairwise(inputs) if a == b]
    for side, columns in (("takes", inputs), ("gives", [(kind, wanted)])):
        for texts in (column for given_kind, column in columns if given_kind % LIST == STRING):
            for name, test in _IN_TEXT.items():
                if _share([any(map(test, "".join(text))) for text in texts]) >= _OFTEN:
                    found.append(f"{side} {name}")
    if kind != BOOLEAN and len(set(map(repr, wanted))) <= min(_MOST_LABELS, len(wanted) // 3):
        found.append("gives few values")
    if kind >= LIST and all(list(each) == sorted(each) for each in wanted):
        found.append("gives sorted lists")
    for given_kind, given in inputs:
        pairs = list(zip(given, wanted, strict=True))
        for name, holds, least in _relations(given_kind, kind):
            if _share([holds(*pair) for pair in pairs]) >= least:
                found.append(name)
    return sorted(set(found))


def _relations(given: int, wanted: int) -> Iterator[tuple[str, Relation, float]]:
    """Return what may hold between an input and the output, and in what share of the examples."""
    if min(given, wanted) >= STRING:
        yield from ((name, holds, _MOSTLY) for name, holds in _BETWEEN_SEQUENCES.items())
    if given == wanted:
        yield "often an input itself", lambda a, b: a == b, _OFTEN / 2
    if given == wanted >= STRING:
        yield from ((name, holds, _MOSTLY) for name, holds in _WITHIN_A_TYPE.items())
    if given == wanted == STRING:
        yield "changes case", lambda a, b: bool((set(b) - set(a)) & set(a.swapcase())), _OFTEN
    if given == wanted + LIST:
        yield "an element of an input", lambda a, b: b in a, _MOSTLY
    if given >= STRING and wanted % LIST == TYPES.index("integer"):
        yield "a place or a count", lambda a, b: all(-1 <= n <= len(a) for n in _each(b)), _MOSTLY
    if max(given, wanted) < BOOLEAN:
        yield "no larger than an input", lambda a, b: abs(b) <= abs(a), _MOSTLY


def _each(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def _share(outcomes: Sequence[bool]) -> float:
    return sum(outcomes) / len(outcomes)
