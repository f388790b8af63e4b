"""Steps that read a number, reckon with it exactly, and write it as the outputs write theirs."""

import itertools
import re
from collections.abc import Iterator, Sequence

from ratewise_gp.synthesis.assembly.steps import TEXT, Step, call
from ratewise_gp.synthesis.constants.numbers import roundest
from ratewise_gp.typed.program import Node

NUMBER = re.compile(r" *[+-]?(\d{1,20}\.?\d*|\.\d+)(e[+-]?\d\d)? *", re.ASCII)

CLOCK = re.compile(r"-?\d+(:[0-5]\d){1,2}", re.ASCII)

FROM_CLOCK = Step(3.0, call("str", call("from_clock", TEXT)))
READINGS = [
    Step(1.5, call("remove", TEXT, ",")),
    Step(3.0, call("replace", call("remove", TEXT, "."), ",", ".")),
]
"""For numbers with groups of digits, or a decimal comma."""

_NUMERAL = re.compile(r"\d+(?:[.,]\d+)*", re.ASCII)
_SCALES = {"100": 3.0, "0.01": 4.0, "0.001": 5.0, "1000": 5.0, "0.000001": 6.0}
_OPERATIONS = {"multiply": 4.0, "add": 4.0, "subtract": 5.0, "divide": 5.0}
_MOST_DECIMALS = 10


def reckonings(values: Sequence[str], outputs: Sequence[str], others: Sequence[Node]) -> list[Step]:
    """Return steps from an amount to another: by a factor, or with another column."""
    factors = dict(_factors(values, outputs)) | _SCALES
    steps = [Step(price, call("amount_multiply", TEXT, x)) for x, price in factors.items()]
    for (name, price), other in itertools.product(_OPERATIONS.items(), others):
        steps.append(Step(price, call(f"amount_{name}", TEXT, other)))
    for other in others:
        change = call("amount_divide", call("amount_subtract", TEXT, other), other)
        for price, amount, scale in (
            (7, call("amount_divide", TEXT, other), "100"),
            (7, call("amount_multiply", TEXT, other), "0.01"),
            (8, change, "100"),
        ):
            steps.append(Step(price, call("amount_multiply", amount, scale)))
    whole = call("parse_integer", TEXT)
    return steps + [Step(6, call("str", call(x, whole, 60))) for x in ("floor_divide", "remainder")]


def writings(outputs: Sequence[str]) -> list[Step]:
    """Return steps from an amount to its text, for the decimals and marks that the outputs show."""
    numerals = [numeral for output in outputs for numeral in _NUMERAL.findall(output)]
    decimals = sorted({0, *(min(_MOST_DECIMALS, _decimals(numeral)) for numeral in numerals)})
    amounts = [(0.0, TEXT), (2.0, call("amount_trim", TEXT))]
    for count in decimals:
        rounded = call("amount_round", TEXT, f"{10**-count:.{count}f}")
        amounts += [(1.0, rounded), (4.0, call("amount_trim", rounded))]
    steps = []
    for price, amount in amounts:
        plain, grouped = (call("amount_format", amount, spec) for spec in ("f", ",f"))
        steps += [Step(price + 0.5, plain), Step(price + 1.5, grouped)]
        if re.search(r"\+\d", "\n".join(outputs)):
            steps.append(Step(price + 2, call("amount_format", amount, "+f")))
        if any("," in numeral or "." in numeral for numeral in numerals):
            steps.append(Step(price + 3, call("replace", plain, ".", ",")))
            steps.append(Step(price + 4, call("translate", grouped, ",.", ".,")))
        for gap in sorted(set(re.findall(r"\d([ '\u00a0\u202f])\d{3}", "\n".join(outputs)))):
            steps += [Step(price + 4, call("translate", grouped, ",.", gap + x)) for x in ".,"]
    if any(map(CLOCK.search, outputs)):
        steps += [Step(3, call(name, TEXT)) for name in ("to_clock", "to_long_clock")]
    return steps


def _decimals(numeral: str) -> int:
    _, *rest = re.split("[.,]", numeral)
    return len(rest[-1]) if rest else 0


def _factors(values: Sequence[str], outputs: Sequence[str]) -> Iterator[tuple[str, float]]:
    """Return the roundest factor that gives the first number of each output, once rounded."""
    low, high = 0.0, float("inf")
    for value, output in zip(values, outputs, strict=True):
        numeral = next(iter(_NUMERAL.findall(output.replace(",", ""))), "")
        if NUMBER.fullmatch(numeral) and (size := abs(float(value))):
            error = 0.5000001 * 10.0 ** -_decimals(numeral)
            low = max(low, (float(numeral) - error) / size)
            high = min(high, (float(numeral) + error) / size)
    if 1e-9 < low <= high < 1e12:
        factor = format(roundest(low, high), ".12g")
        yield factor, 5 + 3 * len(factor.replace(".", "").strip("0"))
