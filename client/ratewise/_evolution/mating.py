"""pymoo's mating, with a mutation whose parameters are drawn for each child."""

import copy
import math
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mating import Mating
from pymoo.core.variable import Real, get

from ratewise._errors import InvalidArgumentError
from ratewise._evolution.credit import Score

ORIGIN = "ratewise"
"""The key under which a child holds the values that made it, its parents' scores, and a start."""


class TunedMating(Mating):  # type: ignore[misc]
    """Samples from the steering of the algorithm that calls it. The operators are left as given."""

    def _do(
        self, problem: Any, pop: Any, n_offsprings: int, parents: Any = None, **kwargs: Any
    ) -> Any:
        if parents is None:
            matings = math.ceil(n_offsprings / self.crossover.n_offsprings)
            size = self.crossover.n_parents
            parents = self.selection(problem, pop, matings, n_parents=size, **kwargs)
        children = self.crossover(problem, parents, **kwargs)
        families = self._families(children, parents)
        if type(self.crossover).do is not Crossover.do:  # It may return the parents themselves.
            children = children.new(X=children.get("X"))
        # pymoo does not tell which children it mutates, so they are chosen here.
        chance = get(self.mutation.prob, size=len(children))
        chosen = np.flatnonzero(kwargs["random_state"].random(len(children)) <= chance)
        if not len(chosen):
            return children
        baselines = [_baselines(children[i], families[i]) for i in chosen]
        drawn = kwargs["algorithm"]._steering.sample(len(chosen))
        rows = [{name: drawn[name][row] for name in drawn} for row in range(len(chosen))]
        if type(self.mutation).__module__.startswith("pymoo."):
            children[chosen] = self._mutate(problem, children[chosen], drawn, kwargs)
        else:  # A user's own may expect one value for all the children that it is given.
            for i, values in zip(chosen, rows, strict=True):
                children[[i]] = self._mutate(problem, children[[i]], values, kwargs)
        for child, values, scores in zip(children[chosen], rows, baselines, strict=True):
            child.set(ORIGIN, (values, scores, None))
        return children

    def _families(self, children: Any, parents: Any) -> list[Any]:
        """Return the parents of each child. `Crossover.do` deals children to matings in turn."""
        if type(self.crossover).do is Crossover.do or len(children) == len(parents):
            return [parents[i % len(parents)] for i in range(len(children))]
        if {id(child) for child in children} <= {id(each) for row in parents for each in row}:
            return [[child] for child in children]
        raise InvalidArgumentError(
            f"{type(self.crossover).__name__} overrides do, so its children cannot be matched with"
            " their parents: implement _do instead"
        )

    def _mutate(
        self, problem: Any, children: Any, drawn: dict[str, Any], kwargs: dict[str, Any]
    ) -> Any:
        mutation = copy.copy(self.mutation)  # pymoo's default is one object, shared by every GA.
        variables = {name: _Watched(values) for name, values in drawn.items()}
        vars(mutation).update(variables, prob=1.0)
        mutants = mutation(problem, children, **kwargs)
        for name, variable in variables.items():
            if not variable.was_read:
                raise InvalidArgumentError(
                    f"{type(mutation).__name__} does not use {name}, so there is nothing to tune."
                    " A mutation of your own can read it with get_prob_var(problem)"
                )
        return mutants


class _Watched(Real):  # type: ignore[misc]
    was_read = False

    def get(self, **kwargs: Any) -> Any:
        self.was_read = True
        return super().get(**kwargs)


def score(individual: Any) -> Score:
    violation = 0.0 if individual.feas else float(individual.cv)
    return Score.of(individual.F, violation)


def _baselines(child: Any, parents: Any) -> tuple[Score, ...]:
    """The scores of its parents, or only of the one of which it is a copy."""
    copied = [parent for parent in parents if np.array_equal(parent.X, child.X)]
    return tuple(map(score, copied or parents))
