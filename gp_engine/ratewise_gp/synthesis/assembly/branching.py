"""Conditions that tell kinds of row apart, and programs with a spelling for each kind."""

import collections
import functools
import itertools
import math
from collections.abc import Iterator, Sequence

from ratewise_gp.synthesis import prices
from ratewise_gp.synthesis.assembly import text
from ratewise_gp.synthesis.assembly.fields import Fields
from ratewise_gp.synthesis.assembly.joining import Spelling, spellings
from ratewise_gp.synthesis.assembly.steps import call, candidate, function_of
from ratewise_gp.synthesis.prices import Candidate
from ratewise_gp.synthesis.representation import Rows
from ratewise_gp.typed.program import Node

Some = tuple[int, ...]
"""Some of the examples."""

_WIDE, _NARROW = 60, 3  # spellings kept for a whole program, and while partitions are compared
_MOST_CONDITIONS, _MOST_PARTITIONS = 8, 3  # kept for each partition, and in the end
_CHEAPEST_BRANCHES = 14.0  # no program with a branch costs less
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
            found += self._branched(every, deep=False) or self._branched(every, deep=not found)
            for others in itertools.combinations(every, len(every) - 1) if len(every) > 2 else ():
                if self._price(others) < price - prices.REACH:
                    found += self._plain(others)
        return found

    def _plain(self, some: Some) -> list[Candidate]:
        return [candidate(each.node(), each.price) for each in self._spellings(some, _WIDE)]

    def _price(self, some: Some) -> float:
        return next((each.price for each in self._spellings(some, _NARROW)), math.inf)

    def _branched(self, some: Some, deep: bool) -> list[Candidate]:
        """Return programs with one condition. If `deep`, its second side has one too."""
        ranked = []
        for (yes, no), conditions in self._partitions(some).items():
            if self._price(yes) < math.inf:
                rest = self._branched(no, deep=False)[:1] if deep else []
                price = min([self._price(no), *(each.price for each in rest)])
                lone = prices.LONE_BRANCH * (min(len(yes), len(no)) == 1)
                total = prices.BRANCH + lone + conditions[0][0] + self._price(yes) + price
                ranked += [(total, yes, no, lone, rest)] * (total < math.inf)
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
        """Vary one side at a time. Fixed text that both have is paid for once."""
        firsts, seconds = self._few(yes), self._few(no)
        pairs = [*itertools.product(firsts, seconds[:1]), *itertools.product(firsts[:1], seconds)]
        for a, b in dict.fromkeys(pairs):
            shared = sum(
                prices.of_text(x) for x in a.pieces if isinstance(x, str) and x in b.pieces
            )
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
            (price + column.price, condition)
            for column in columns
            for price, condition in _tests(column.chains[0].node, column.values)
        ]
        for a, b in itertools.permutations([column.chains[0].node for column in columns], 2):
            folded = call("lower", a), call("lower", b)
            found += [(3, call("equal", a, b)), (5, call("equal", *folded))]
            found += [(4, call("has_part", a, b)), (6, call("has_part", *folded))]
        found.sort(key=lambda each: each[0])
        return [(price, x, list(map(function_of(x), self._rows))) for price, x in found]


def _tests(column: Node, values: Sequence[str]) -> Iterator[tuple[float, Node]]:
    yield 1, call("equal", column, "")
    yield from ((4, call(name, column)) for name in ("isdigit", "isalpha", "isupper", "islower"))
    for part, price in (text.separators(values) | text.anchors(values)).items():
        yield price + 2, call("has_part", column, part)
    for value in dict.fromkeys(values):
        if value:
            yield 2 + prices.of_text(value) / 2, call("equal", column, value)
            for name, at in (("startswith", 0), ("endswith", -1)):
                for part in dict.fromkeys([value[at], text.TOKEN.findall(value)[at]]):
                    yield 2 + prices.of_text(part), call(name, column, part)
    for price, size, sizes in (
        (7, column, map(len, values)),
        (4, call("words", column), (len(value.split()) for value in values)),
    ):
        for count in sorted(set(sizes)):
            yield price, call("less_equal", call("length", size), count)
            yield price, call("less_equal", count, call("length", size))
