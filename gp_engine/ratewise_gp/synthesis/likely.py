"""Inputs that may well come next: the examples' own, with parts changed as they vary among them."""

import string
from collections.abc import Sequence
from random import Random
from typing import Any

from ratewise_gp.synthesis.assembly.text import TOKEN
from ratewise_gp.synthesis.representation import Rows

_COUNT, _LOOKED_AT = 60, 50


def likely_inputs(inputs: Rows) -> list[tuple[Any, ...]]:
    rng, known = Random(0), sorted(inputs, key=repr)[:: max(1, len(inputs) // _LOOKED_AT)]
    columns, found = list(zip(*known, strict=True)), {}
    for turn in range(_COUNT):
        row, place = list(known[turn % len(known)]), rng.randrange(len(columns))
        row[place] = _varied(row[place], columns[place], rng)
        found[repr(row)] = tuple(row)
    seen = {repr(list(row)) for row in inputs}
    return [row for key, row in found.items() if key not in seen]


def _varied(value: Any, column: Sequence[Any], rng: Random) -> Any:
    other = rng.choice(column)
    if isinstance(value, bool):
        return other
    if isinstance(value, int):
        return rng.randint(min(column), max(column))
    if isinstance(value, float):
        decimals = len(repr(other).partition(".")[2])
        return round(rng.uniform(min(column), max(column)), decimals)
    if isinstance(value, str):
        return _varied_text(value, other, rng)
    elements, items = [x for each in column for x in each], list(value)
    if items:
        place = rng.randrange(len(items))
        items[place] = _varied(items[place], elements, rng)
    return items


def _varied_text(text: str, other: str, rng: Random) -> str:
    """Take another example's token in the same role, or its end, or change a digit."""
    mine, theirs = TOKEN.findall(text), TOKEN.findall(other)
    if not mine:
        return other
    place = rng.randrange(len(mine))
    token, role = mine[place], _role(mine, place)
    twins = [i for i in range(len(theirs)) if _role(theirs, i) == role]
    if token.isdigit() and rng.random() < 0.5:
        mine[place] = token[:-1] + rng.choice(string.digits[token[-1] != "0" :])
    elif twins and token.isalnum():
        mine[place] = theirs[twins[0]]
    elif twins:
        mine[place:] = theirs[twins[0] :]
    return "".join(mine)


def _role(tokens: Sequence[str], place: int) -> tuple[str, int]:
    """Return a token's kind, and how many of that kind come before it."""
    kinds = ["9" if x.isdigit() else "a" if x.isalpha() else x for x in tokens[: place + 1]]
    return kinds[-1], kinds.count(kinds[-1])
