"""The cheapest ways to spell the outputs from fields and fixed text.

It is a search for the shortest paths. A place is how far each output has been spelt.
"""

import collections
import functools
import heapq
import itertools
import math
import operator
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from ratewise_gp.synthesis import prices
from ratewise_gp.synthesis.assembly import dates
from ratewise_gp.synthesis.assembly.fields import Chain, Field
from ratewise_gp.synthesis.assembly.steps import call, constant
from ratewise_gp.typed.program import Node

Place = tuple[int, ...]
Edges = dict[Place, list[tuple[Place, Field | str]]]

_PIECE = 2.0  # the price of each, beside its own
_UNSHARED = 1.5  # how much dearer a good spelling may look if its pieces share no work
_MOST_PIECES, _MOST_PLACES = 30, 400


class Spelling(NamedTuple):
    price: float
    pieces: tuple[Chain | str, ...]
    paid: frozenset[Hashable]

    def node(self) -> Node:
        nodes = [constant(x) if isinstance(x, str) else x.node for x in self.pieces or [""]]
        return functools.reduce(functools.partial(call, "concatenate"), dates.merged(nodes))


def spellings(
    fields: Sequence[Field], outputs: Sequence[str], examples: Sequence[int], most: int
) -> list[Spelling]:
    """Return up to `most` that give the outputs of those examples, from the cheapest up."""
    wanted = [outputs[i] for i in examples]
    alike = collections.defaultdict(list)  # the fields that these examples do not tell apart
    for found in fields:
        values = tuple(found.values[i] for i in examples)
        if any(values) and all(x is not None and x in y for x, y in zip(values, wanted)):  # noqa: B905
            alike[values].append(found)
    by_first = collections.defaultdict(list)
    for values, group in alike.items():
        by_first[values[0]].append((values, sorted(group, key=lambda x: x.price)[:most]))
    start, end = (0,) * len(wanted), tuple(map(len, wanted))
    edges = _promising(_edges(by_first, wanted, start, end), start, end)
    reached = {start: [Spelling(0.0, (), frozenset())]}
    for place in sorted(edges, key=sum):
        before = sorted(reached.pop(place, []), key=lambda x: x.price)[:most]
        limits: dict[Place, float] = {}
        for target, piece in edges[place]:
            known = reached.setdefault(target, [])
            limit = limits.get(target) or min((x.price for x in known), default=1e9) + prices.REACH
            for longer in _extended(before, piece, limit, most):
                known.append(longer)
                limit = min(limit, longer.price + prices.REACH)
            limits[target] = limit
    best = sorted(reached.get(end, []), key=lambda x: x.price)[:most]
    return [each for each in best if each.price <= best[0].price + prices.REACH]


def _edges(
    by_first: dict[str, list[tuple[tuple[str, ...], list[Field]]]],
    wanted: Sequence[str],
    start: Place,
    end: Place,
) -> Edges:
    """Return the pieces that lead on from each place. `by_first` is by the first example's text."""
    edges: Edges = {}
    waiting = [(0, start)]
    while waiting and len(edges) < _MOST_PLACES:
        place = heapq.heappop(waiting)[1]
        if place in edges or place == end:
            continue
        rests = [text[at:] for text, at in zip(wanted, place, strict=True)]
        edges[place] = [
            (tuple(map(operator.add, place, map(len, values))), found)
            for size in range(len(rests[0]) + 1)
            for values, group in by_first.get(rests[0][:size], ())
            if all(map(str.startswith, rests, values))
            for found in group
        ]
        edges[place].sort(key=lambda edge: (_price(edge[1]), edge[0]))
        alike = itertools.takewhile(lambda chars: len(set(chars)) == 1, zip(*rests, strict=False))
        fixed = "".join(chars[0] for chars in alike)
        for size in range(1, len(fixed) + 1):
            edges[place].append((tuple(at + size for at in place), fixed[:size]))
        for target in {target for target, _ in edges[place]}:
            heapq.heappush(waiting, (-sum(target), target))  # the farthest first
    return edges


def _promising(edges: Edges, start: Place, end: Place) -> Edges:
    """Keep the paths to the end that could be among the cheapest, once their pieces share work."""
    places = sorted(edges, key=sum)
    ahead = {end: 0.0}
    for place in reversed(places):
        onward = (_price(x) + ahead[target] for target, x in edges[place] if target in ahead)
        if (price := min(onward, default=None)) is not None:
            ahead[place] = price
    limit = _UNSHARED * ahead.get(start, 0.0) + prices.REACH
    behind, kept = {start: 0.0}, collections.defaultdict(list)
    for place in places:
        for target, piece in edges[place] if place in behind else ():
            price = behind[place] + _price(piece)
            if price + ahead.get(target, math.inf) <= limit:
                kept[place].append((target, piece))
                behind[target] = min(price, behind.get(target, price))
    return kept


def _price(piece: Field | str) -> float:
    return _PIECE + (prices.of_text(piece) if isinstance(piece, str) else piece.price)


def _extended(
    before: Sequence[Spelling], piece: Field | str, limit: float, most: int
) -> Iterator[Spelling]:
    for price, pieces, paid in before:
        price += _PIECE
        if price > limit or len(pieces) == _MOST_PIECES:
            return
        if isinstance(piece, str):
            price += prices.of_text(piece)
            if price <= limit and not (pieces and isinstance(pieces[-1], str)):
                yield Spelling(price, (*pieces, piece), paid)
            continue
        for chain in piece.chains[:most]:
            total = price + sum(cost for work, cost in chain.costs.items() if work not in paid)
            if total <= limit:
                yield Spelling(total, (*pieces, chain), paid.union(chain.costs))
