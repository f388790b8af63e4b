"""The rows that formulas are judged on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr

# The error that is as good as none: these shares of the target's spread and of its size.
_FLOOR_OF_SPREAD, _FLOOR_OF_SIZE = 1e-11, 4e-16


@dataclass(frozen=True, eq=False)
class Domain:
    """Where a formula has to be defined, and what it may be made of.

    Each array has a row for each of `symbols`.
    """

    symbols: Sequence[Expr]
    inputs: int  # how many of the symbols, which come first, are inputs
    indicators: frozenset[Expr]  # the symbols that are 0 or 1
    table: Floats  # the inputs of all the table's rows, held-out ones too
    known: Floats  # some of those, with the extreme ones
    inside: Floats  # points all over the inputs' ranges
    beyond: Floats  # and over somewhat wider ranges
    probes: Floats  # points near the rows
    operators: frozenset[str]
    max_size: int

    @cached_property
    def places(self) -> dict[Expr, int]:
        return {symbol: place for place, symbol in enumerate(self.symbols)}

    @cached_property
    def points(self) -> Floats:
        return np.hstack([self.known, self.inside, self.beyond])


@dataclass(frozen=True, eq=False)
class Sample:
    """Training rows. A residual is multiplied by the row's `scales`, the roots of the weights."""

    domain: Domain
    inputs: Floats
    target: Floats
    scales: Floats
    least_error: float = 0.0  # one below this is no better
    is_rough: bool = False  # no formula fits them closely

    def __len__(self) -> int:
        return len(self.target)

    def first(self, count: int) -> "Sample":
        inputs = np.ascontiguousarray(self.inputs[:, :count])
        return replace(self, inputs=inputs, target=self.target[:count], scales=self.scales[:count])

    def reversed(self) -> "Sample":
        return replace(
            self, inputs=self.inputs[:, ::-1], target=self.target[::-1], scales=self.scales[::-1]
        )

    def rescaled(self, factors: Floats) -> "Sample":
        """Multiply the scales by factors, whose geometric mean is first made 1.

        That keeps the likelihoods of the two samples comparable.
        """
        return replace(self, scales=self.scales * factors / math.exp(np.log(factors).mean()))

    @cached_property
    def mean(self) -> float:
        return float(np.average(self.target, weights=self.scales**2))

    @cached_property
    def spread(self) -> float:
        """The error of the best constant."""
        return math.sqrt(np.mean(((self.target - self.mean) * self.scales) ** 2))

    @cached_property
    def floor(self) -> float:
        size = math.sqrt(np.mean((self.target * self.scales) ** 2))
        return _FLOOR_OF_SPREAD * self.spread + _FLOOR_OF_SIZE * size + self.least_error + 1e-100
