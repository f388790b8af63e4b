"""Sums of products, and their text."""

from typing import TypeAlias

Product: TypeAlias = tuple[tuple[str, int], ...]
"""Each factor's text and its power, sorted. The empty product is the number 1."""

Sum: TypeAlias = dict[Product, float]
"""Each product's coefficient."""

SHORT_DIGITS, EXACT_DIGITS = 6, 15


def in_order(terms: Sum) -> list[Product]:
    """Return the products as they are written: highest degree first, and the constant last."""
    return sorted(terms, key=lambda p: (not p, -sum(power for _, power in p), p))


def write(terms: Sum, digits: int) -> str:
    text = ""
    for product in in_order(terms):
        size = f"{abs(terms[product]):.{digits}g}"
        above = [_power(factor, power) for factor, power in product if power > 0]
        below = [_power(factor, -power) for factor, power in product if power < 0]
        numerator = "*".join(above if size == "1" and above else [size, *above])
        text += (" - " if terms[product] < 0 else " + ") + "/".join([numerator, *below])
    return ("-" if text.startswith(" -") else "") + text[3:] or "0"


def _power(factor: str, power: int) -> str:
    return factor if power == 1 else f"{factor}^{power}"
