"""Programs with their prices. A price is in bits: one more makes a program half as likely."""

import collections
import difflib
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ratewise_gp.synthesis.representation import Rows
from ratewise_gp.typed.program import Node

MARGIN = 2.0  # programs whose prices differ by less are about as likely
REACH = 5.0  # the searches keep programs up to this far behind, as other rows may favour them
BRANCH, LONE_BRANCH = 4.0, 12.0  # the second is added if one side has a single example

_DIGIT, _LETTER, _MARK = 5.0, 3.5, 1.5  # examples share a digit by chance more often than a word
_SLIP, _KEYSTROKE = 16.0, 4.0
_COMPARED = 200  # characters


@dataclass(frozen=True, eq=False)
class Candidate:
    """An expression for one output. `run` gives its value for each row of inputs, or None."""

    node: Node
    price: float
    run: Callable[[Rows], list[Any]]


@functools.lru_cache(maxsize=4096)
def of_text(text: str) -> float:
    return sum(_DIGIT if x.isdigit() else _LETTER if x.isalpha() else _MARK for x in text)


def of_slip(meant: Any, written: Any) -> float:
    """The price of saying that an example is mistyped, which grows with the keys that differ."""
    a, b = (_spelt(value)[:_COMPARED] for value in (meant, written))
    changes = difflib.SequenceMatcher(None, a, b, autojunk=False).get_opcodes()
    keys = sum(max(i2 - i1, j2 - j1) for tag, i1, i2, j1, j2 in changes if tag != "equal")
    return _SLIP + _KEYSTROKE * keys


def of_listing(outputs: Sequence[Any]) -> float:
    """The price of writing the outputs down. A program that costs as much explains nothing."""
    counts = collections.Counter(map(_spelt, outputs))
    return sum(map(of_text, counts)) + len(outputs) * math.log2(len(counts))


def cheapest(candidates: Iterable[Candidate], most: int) -> list[Candidate]:
    """Return the best few within `REACH` of the first, in order."""
    ordered = sorted(candidates, key=lambda candidate: candidate.price)[:most]
    return [each for each in ordered if each.price <= ordered[0].price + REACH]


def _spelt(value: Any) -> str:
    if isinstance(value, bool):
        return "+" if value else "-"
    return format(value, ".12g") if isinstance(value, float) else str(value)
