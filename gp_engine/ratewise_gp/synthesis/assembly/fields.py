"""The texts that short chains of steps make from the inputs, found from the cheapest up."""

import functools
import heapq
import itertools
import math
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ratewise_gp.synthesis.assembly import amounts, dates, text
from ratewise_gp.synthesis.assembly.steps import TEXT, Step, call
from ratewise_gp.synthesis.prices import REACH
from ratewise_gp.synthesis.representation import Rows
from ratewise_gp.typed.genes import INPUT, Leaf
from ratewise_gp.typed.program import Node
from ratewise_gp.typed.words import FLOAT, INTEGER, STRING

_EXPANDED = 150  # fields that all steps are tried on
_SLICED, _AMOUNTS, _RECKONED, _DATES = 12, 12, 3, 8  # the same, for the rarer kinds of step
_RECKONED_COLUMNS = 6
_MOST_CHAINS = 16  # for one field
_PROMISING, _BY_POSITION = -4.0, 4.0  # what moves a field's turn, beside its price
_PADDING = 3.0
_WIDEST = 24  # characters that a slice of the middle may reach into a text


@dataclass(frozen=True, eq=False)
class Chain:
    """A step on a shorter chain. `costs` prices each piece of work, which a program pays once."""

    step: Step
    operand: "Chain | None"
    costs: dict[Hashable, float]

    @functools.cached_property
    def price(self) -> float:
        return sum(self.costs.values())

    @functools.cached_property
    def node(self) -> Node:
        return self.step.on(self.operand.node) if self.operand else self.step.template


@dataclass(eq=False)
class Field:
    """The chains that have the same `values` on the examples. None stands for an error."""

    values: tuple[Any, ...]
    price: float = math.inf
    ways: list[tuple[float, Step, "Field | None"]] = field(default_factory=list)

    @functools.cached_property
    def chains(self) -> list[Chain]:
        found = []
        for price, step, source in self.ways:
            if source is None:
                found.append(Chain(step, None, {step: step.price}))
            elif price <= self.price + REACH and source.price < self.price:
                for operand in source.chains:
                    name, shared = step.shared
                    costs = {(operand, name): shared, (operand, step): step.price}
                    found.append(Chain(step, operand, operand.costs | costs))
        found.sort(key=lambda chain: chain.price)
        return [chain for chain in found[:_MOST_CHAINS] if chain.price <= self.price + REACH]


ByValues = dict[tuple[Any, ...], Field]


def columns_of(types: Sequence[int]) -> list[Node]:
    """Return each input that is a text or a number, as a text."""
    leaves = [Node(Leaf(INPUT, kind, index), ()) for index, kind in enumerate(types)]
    ways = {INTEGER: "str", FLOAT: "amount"}
    return [
        call(ways[leaf.gene.result], leaf) if leaf.gene.result in ways else leaf
        for leaf in leaves
        if leaf.gene.result in (STRING, *ways)
    ]


class Fields:
    """Finds the fields of some examples.

    Attributes:
        inputs: The fields that are the columns themselves.
        useful: Those that are part of some example's output.
    """

    def __init__(self, columns: Sequence[Node], rows: Rows, outputs: Sequence[str]) -> None:
        self._rows, self._outputs = rows, outputs
        self._folded = [output.lower() for output in outputs]
        self._known: ByValues = {}
        sources = [Step(math.log2(len(columns)), column) for column in columns]
        self.inputs = list(dict.fromkeys(self._apply(sources, None, self._known)))
        self._lines = ["\n".join(x.values[i] for x in self.inputs) for i in range(len(rows))]
        self._cut(columns)
        self._slice_middles()
        # A format ends a chain, and may leave the examples as they are. So its fields are apart.
        formatted: ByValues = {}
        self._write_amounts(formatted)
        self._write_dates(formatted)
        plain = [*self._texts(), *formatted.values(), *self._counted_days()]
        self.useful = [x for x in (*plain, *self._finished(plain)) if _share(x.values, outputs)]

    def _apply(self, steps: Iterable[Step], source: Field | None, known: ByValues) -> list[Field]:
        """Return the fields that the steps make, or make more cheaply than before."""
        improved, base = [], source.price if source else 0.0
        pairs = list(zip(self._rows, source.values if source else self._rows, strict=True))
        for step in steps:
            function = step.function
            values = [None if x is None else function(row, x) for row, x in pairs]
            if not any(values):
                continue
            key = tuple(tuple(x) if type(x) is list else x for x in values)
            found = known.get(key) or known.setdefault(key, Field(key))
            price = base + step.price + step.shared[1]
            found.ways.append((price, step, source))
            if price < found.price:
                found.price = price
                improved.append(found)
        return improved

    def _texts(self) -> list[Field]:
        return sorted(filter(_is_text, self._known.values()), key=lambda x: x.price)

    def _cut(self, columns: Sequence[Node]) -> None:
        on_text = text.on_text(self._lines, self._outputs, columns)
        on_parts, turns = text.on_parts(self._outputs), itertools.count()
        waiting = [(-math.inf, next(turns), each) for each in self.inputs]
        done: set[Field] = set()
        while waiting and len(done) < _EXPANDED:
            source = heapq.heappop(waiting)[2]
            if source in done:
                continue
            done.add(source)
            is_text = _is_text(source)
            kinds = [(on_text, 0.0), (text.SLICES, _BY_POSITION)] if is_text else [(on_parts, 0.0)]
            for steps, delay in kinds:
                for found in self._apply(steps, source, self._known):
                    turn = found.price + delay + _PROMISING * self._promise(found)
                    heapq.heappush(waiting, (turn, next(turns), found))

    def _promise(self, found: Field) -> float:
        """Score the examples whose output is within the field, the more the less else it has."""
        score = 0.0
        for value, output in zip(found.values, self._folded, strict=True):
            parts = (value,) if isinstance(value, str) else value or ()
            sizes = [len(part) for part in parts if part and output in part.lower()]
            score += 1 + len(output) / min(sizes) if sizes else 0 if parts else -1
        return score / len(self._folded)

    def _slice_middles(self) -> None:
        texts = self._texts()
        digits = list(filter(_is_digits, texts))
        digits.sort(key=lambda x: -sum(map(len, x.values)))  # a number less its punctuation
        for source in dict.fromkeys([*texts[:_SLICED], *digits[:1]]):
            folded, steps = [(value or "").lower() for value in source.values], []
            longest = min(_WIDEST, max(map(len, folded)))
            for begin in range(1, longest):
                for end in range(begin + 1, longest + 1):
                    if _share([value[begin:end] for value in folded], self._folded) <= 0.5:
                        break
                    steps.append(text.middle(begin, end))
            self._apply(steps, source, self._known)

    def _write_amounts(self, formatted: ByValues) -> None:
        texts = self._texts()
        read: ByValues = {}
        reckoned: ByValues = {}
        for source in [x for x in texts if any("," in (v or "") for v in x.values)][:_AMOUNTS]:
            self._apply(amounts.READINGS, source, read)
        columns = list(self.inputs)
        for source in (x for x in self.inputs if all(map(amounts.CLOCK.fullmatch, x.values))):
            columns += self._apply([amounts.FROM_CLOCK], source, read)
        numbers = [x for x in (*texts, *read.values()) if _count_numbers(x) * 2 >= len(x.values)]
        numbers = sorted(numbers, key=lambda x: x.price)[:_AMOUNTS]
        whole = [x for x in numbers if _count_numbers(x) == len(x.values)]
        columns = [x for x in columns if _count_numbers(x) == len(x.values)][:_RECKONED_COLUMNS]
        for source in dict.fromkeys([*whole[:_RECKONED], *columns]):
            others = [x.chains[0].node for x in columns if x is not source]
            self._apply(amounts.reckonings(source.values, self._outputs, others), source, reckoned)
        writings = amounts.writings(self._outputs)
        for source in dict.fromkeys([*numbers, *columns, *reckoned.values()]):
            steps = writings
            if source in texts and source not in self.inputs and _is_digits(source):
                # Digits that are cut from a text stay as they are, unless an example shows more.
                steps = [x for x in steps if any(x.function((), v) != v for v in source.values)]
            self._apply(steps, source, formatted)

    def _write_dates(self, formatted: ByValues) -> None:
        def formats(source: Field) -> list[str]:
            found = (x for value in source.values if value for x in dates.formats_of(value))
            return list(dict.fromkeys(found))

        dated = ((x, found) for x in self._texts()[:_EXPANDED] if (found := formats(x)))
        for source, found in itertools.islice(dated, _DATES):
            for steps in map(dates.steps, found):
                read = [steps[0].function((), value or "") for value in source.values]
                if 2 * sum(map(bool, read)) >= len(read):
                    self._apply(steps, source, formatted)

    def _counted_days(self) -> list[Field]:
        """These are apart too, as a later date may have the year of the first in each example."""
        columns = self.inputs[:_RECKONED_COLUMNS]
        shifted: ByValues = {}
        written: ByValues = {}
        for source in columns:
            others = [x.chains[0].node for x in columns if x is not source]
            for format_ in dates.calendars(source.values):
                self._apply(dates.spans(format_, others), source, written)
                shifts = dates.shifts(format_, source.values, self._outputs, others)
                self._apply(shifts, source, shifted)
        for source in shifted.values():
            self._apply(dates.steps(dates.ISO), source, written)
        return [*shifted.values(), *written.values()]

    def _finished(self, plain: Iterable[Field]) -> Iterator[Field]:
        """Return the fields in another case, and numbers with zeros in front or as ordinals."""
        finished: ByValues = {}
        zeros = (x for output in self._outputs for x in text.TOKEN.findall(output) if x[0] == "0")
        widths = sorted({len(x) for x in (*zeros, *self._outputs) if x[:1] == "0"})
        paddings = [Step(_PADDING, call("zfill", TEXT, width)) for width in widths]
        if any(re.search(r"\d(st|nd|rd|th)\b", output) for output in self._outputs):
            paddings.append(Step(_PADDING, call("ordinal", TEXT)))
        for source in plain:
            folded = [(value or "").lower() for value in source.values]
            if _share(folded, self._folded) >= 0.4:
                has_case = any(value != value.upper() for value in folded)
                self._apply([*text.CASES * has_case, *paddings], source, finished)
        yield from finished.values()


def _is_text(found: Field) -> bool:
    return tuple not in map(type, found.values)


def _is_digits(found: Field) -> bool:
    return all((value or "").isdigit() for value in found.values)


def _count_numbers(found: Field) -> int:
    return sum(bool(amounts.NUMBER.fullmatch(value or "")) for value in found.values)


def _share(values: Sequence[str | None], outputs: Sequence[str]) -> float:
    """Return the share of examples in whose output the value is."""
    pairs = zip(values, outputs, strict=True)
    return sum(bool(value) and value in output for value, output in pairs) / len(outputs)  # type: ignore[operator]
