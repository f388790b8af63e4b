"""Conditions that tell kinds of row apart, and programs with a spelling for each kind."""

import collections
import functools
import itertools
import math
from collections.abc import Iterator, Sequence

from ratewise_gp.synthesis import prices
from ratewise_gp.synthesis.assembly import amounts, text
from ratewise_gp.synthesis.assembly.fields import Fields
from ratewise_gp.synthesis.assembly.joining import Spelling, spellings
from ratewise_gp.synthesis.assembly.steps import call, candidate, function_of
from ratewise_gp.synthesis.constants.numbers import roundest
from ratewise_gp.synthesis.prices import Candidate
from ratewise_gp.synthesis.representation import Rows
from ratewise_gp.typed.program import Node

Some = tuple[int, ...]
"""Some of the examples."""

_WIDE, _NARROW = 60, 3  # spellings kept for a whole program, and while partitions are compared
_MOST_CONDITIONS, _MOST_PARTITIONS = 8, 3  # kept for each partition, and in the end
_CHEAPEST_BRANCHES = 14.0  # no program with a branch costs less
_EVIDENT = 2.0  # a test this cheap, as for an empty cell or a sign, needs no second example
_MOST_COLUMNS = 6


class Assembler:
    """Makes programs for some examples, or for all but one of them."""

    def __init__(self, fields: Fields, rows: Rows, outputs: Sequence[str]) -> None:
        self._fields, self._rows, self._outputs = fields, rows, outputs
        self._spellings = functools.cache(functools.partial(spellings, fields.useful, outputs))

    def programs(self) -> list[Candidate]:
        every = tuple(range(len(self._rows)))
        found = self._plain(every)
        price = found[0].price if found else math.inf
        if price > _CHEAPEST_BRANCHES:
            branched = self._branched(every, price + prices.REACH, deep=False)
            found += branched if found or branched else self._branched(every, price, deep=True)
            for others in itertools.combinations(every, len(every) - 1) if len(every) > 2 else ():
                if self._price(others) < price - prices.REACH:
                    found += self._plain(others)
        return found

    def _plain(self, some: Some) -> list[Candidate]:
        return [candidate(each.node(), each.price) for each in self._spellings(some, _WIDE)]

    def _price(self, some: Some) -> float:
        return next((each.price for each in self._spellings(some, _NARROW)), math.inf)

    def _branched(self, some: Some, limit: float, deep: bool) -> list[Candidate]:
        """Return programs with one condition. If `deep`, its second side has one too.

        A partition is given up once its condition and its dearer side alone cost over the `limit`.
        """
        ranked = []
        for (yes, no), conditions in self._partitions(some).items():
            is_lone = min(len(yes), len(no)) == 1 and conditions[0][0] > _EVIDENT
            lone = prices.LONE_BRANCH * is_lone
            overhead = prices.BRANCH + lone + conditions[0][0]
            plain = [yes] if deep else sorted([yes, no], key=len, reverse=True)
            if overhead < limit and all(overhead + self._price(x) < limit for x in plain):
                rest = self._branched(no, limit, deep=False)[:1] if deep else []
                price = min([self._price(no), *(each.price for each in rest)])
                total = overhead + self._price(yes) + price
                ranked += [(total, yes, no, lone, rest)] * (total < math.inf)
                limit = min(limit, total + prices.REACH)
        found = []
        for _, yes, no, lone, rest in sorted(ranked, key=lambda x: x[0])[:_MOST_PARTITIONS]:
            sides = [(a.price + x.price, a.node(), x.node) for a in self._few(yes) for x in rest]
            sides += self._pairs(yes, no)
            for price, condition in self._partitions(some)[yes, no][:_MOST_CONDITIONS]:
                price += prices.BRANCH + lone
                found += [candidate(call("if", condition, a, b), price + x) for x, a, b in sides]
        return prices.cheapest(found, 2 * _WIDE)

    def _few(self, some: Some) -> list[Spelling]:
        return self._spellings(some, _WIDE // 6)

    def _pairs(self, yes: Some, no: Some) -> Iterator[tuple[float, Node, Node]]:
        """Vary one side at a time. Work and fixed text that both have are paid for once."""
        firsts, seconds = self._few(yes), self._few(no)
        pairs = [*itertools.product(firsts, seconds[:1]), *itertools.product(firsts[:1], seconds)]
        for a, b in dict.fromkeys(pairs):
            costs = {k: v for x in a.pieces if not isinstance(x, str) for k, v in x.costs.items()}
            shared = sum(cost for work, cost in costs.items() if work in b.paid)
            shared += sum(map(prices.of_text, _fixed(a) & _fixed(b)))
            yield a.price + b.price - shared, a.node(), b.node()

    def _partitions(self, some: Some) -> dict[tuple[Some, Some], list[tuple[float, Node]]]:
        found = collections.defaultdict(list)
        for price, condition, holds in self._conditions:
            yes, no = (tuple(i for i in some if holds[i] is side) for side in (True, False))
            if yes and no and len(yes) + len(no) == len(some):
                found[yes, no].append((price, condition))
        return found

    @functools.cached_property
    def _conditions(self) -> list[tuple[float, Node, list[bool | None]]]:
        columns = self._fields.inputs[:_MOST_COLUMNS]
        found = [
            (price + column.price * (price > _EVIDENT), condition)
            for column in columns
            for price, condition in _tests(column.chains[0].node, column.values, self._outputs)
        ]
        for a, b in itertools.permutations([column.chains[0].node for column in columns], 2):
            folded = call("lower", a), call("lower", b)
            found += [(3, call("equal", a, b)), (5, call("equal", *folded))]
            found += [(4, call("has_part", a, b)), (6, call("has_part", *folded))]
        found.sort(key=lambda each: each[0])
        return [(price, x, list(map(function_of(x), self._rows))) for price, x in found]


def _fixed(spelling: Spelling) -> set[str]:
    return {piece for piece in spelling.pieces if isinstance(piece, str)}


def _thresholds(column: Node, values: Sequence[str]) -> Iterator[tuple[float, Node]]:
    """Both ends of a gap are tried too, so that a number within it is in doubt."""
    number = call("parse_float", column)
    for low, high in itertools.pairwise(sorted(set(map(float, values)))):
        if low < 0 <= high:
            yield 2, call("less", number, 0.0)
            continue
        middle = float(roundest(low, high))
        for limit in dict.fromkeys([middle, low, high]):
            price = 4 if limit == middle else 5
            yield price, call("less_equal" if limit == low else "less", number, limit)


def _tests(
    column: Node, values: Sequence[str], outputs: Sequence[str]
) -> Iterator[tuple[float, Node]]:
    yield 1, call("equal", column, "")
    yield from ((4, call(name, column)) for name in ("isdigit", "isalpha", "isupper", "islower"))
    for part, price in (text.separators(values) | text.anchors(values, outputs)).items():
        yield price + 2, call("has_part", column, part)
    for value, count in collections.Counter(filter(None, values)).items():
        # A value that comes back is a category, whatever its length.
        yield 3 if count > 1 else 2 + prices.of_text(value) / 2, call("equal", column, value)
    if all(map(amounts.NUMBER.fullmatch, values)):
        yield from _thresholds(column, values)
    for value in dict.fromkeys(filter(None, values)):
        for name, at in (("startswith", 0), ("endswith", -1)):
            for part in dict.fromkeys([value[at], text.TOKEN.findall(value)[at]]):
                yield 4 + prices.of_text(part), call(name, column, part)
    for price, size, sizes in (
        (7, column, map(len, values)),
        (4, call("words", column), (len(value.split()) for value in values)),
    ):
        for count in sorted(set(sizes)):
            yield price, call("less_equal", call("length", size), count)
            yield price, call("less_equal", count, call("length", size))
