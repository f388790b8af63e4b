"""Following DEAP's individuals from variation to evaluation, without leaving a mark on them."""

import math
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ratewise._evolution.credit import Outcome, Score


class _Child:
    """An individual that has been crossed or mutated since its last evaluation.

    Its fitness is kept alive, so that a child that loses in selection still counts.
    """

    def __init__(
        self,
        individual: Any,
        parents: tuple[Score, ...],
        values: Mapping[str, Any] | None,
        cost: float | None,
    ) -> None:
        self.fitness, self.parents = individual.fitness, parents
        self.values, self.cost = values, cost
        self._inherited = self.fitness.wvalues
        self.individual: Callable[[], Any]
        try:
            self.individual = weakref.ref(individual)
        except TypeError:  # A tuple, or a class with slots.
            self.individual = lambda: individual

    def score(self) -> Score | None:
        """None until it is evaluated. Each evaluation makes a new tuple, even of equal values."""
        if self.fitness.valid and self.fitness.wvalues is self._inherited:
            return None
        return _score(self.fitness)


class Lineage:
    """Knows the parents of each child that awaits its fitness.

    It watches the fitnesses themselves, so it does not matter how or where they are computed.
    """

    def __init__(self) -> None:
        self._waiting: dict[int, _Child] = {}
        self._last_mutant: _Child | None = None
        self._calls_until_scan = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Lineage, ()  # The individuals stay behind.

    def parents(self, individuals: Sequence[Any]) -> tuple[Score, ...]:
        """The scores of their last evaluated ancestors, or none if any is unknown.

        Genes that were mutated and never evaluated count as unknown: their effect would be
        credited to another rate.
        """
        scores: list[Score] = []
        for individual in individuals:
            if child := self._waiting.get(id(individual.fitness)):
                own = child.parents if child.values is None else ()
            else:
                own = (score,) if (score := _score(individual.fitness)) else ()
            if not own:
                return ()
            scores += own
        return tuple(dict.fromkeys(scores))

    def add(
        self,
        individual: Any,
        parents: tuple[Score, ...],
        values: Mapping[str, Any] | None = None,
        cost: float | None = None,
    ) -> int:
        """Note a child of crossover, or with `values` a mutant. Return how many mutants it ends."""
        earlier = self._waiting.get(id(individual.fitness))
        child = self._waiting[id(individual.fitness)] = _Child(individual, parents, values, cost)
        if values is not None:
            self._last_mutant = child
        return int(earlier is not None and earlier.values is not None)

    def is_due(self, individuals: Sequence[Any]) -> bool:
        """Whether to `collect` before these are varied. That keeps its cost constant per child."""
        self._calls_until_scan -= 1
        probes = [self._last_mutant, *(self._waiting.get(id(each.fitness)) for each in individuals)]
        return self._calls_until_scan < 0 or any(each and each.score() for each in probes)

    def collect(self) -> tuple[list[Outcome], int]:
        """Return the mutants that were evaluated, and the number that can never be credited."""
        outcomes, missed = [], 0
        for key, child in list(self._waiting.items()):
            score = child.score()
            if score or child.individual() is None:
                del self._waiting[key]
                if child is self._last_mutant:
                    self._last_mutant = None
                if child.values is not None and score and child.parents:
                    outcomes.append(Outcome(child.values, child.parents, score, cost=child.cost))
                elif child.values is not None:
                    missed += 1
        self._calls_until_scan = len(self._waiting)
        return outcomes, missed


def _score(fitness: Any) -> Score | None:
    if fitness.valid:
        return Score.of([-each for each in fitness.wvalues])
    # A ConstrainedFitness that is infeasible has no values, and ties with every other such one.
    violations = getattr(fitness, "constraint_violation", None)
    return Score(math.nan, 1.0) if violations is not None and sum(violations) > 0 else None
