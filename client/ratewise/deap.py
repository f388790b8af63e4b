"""Tunes the mutation of a DEAP toolbox. Needs `ratewise[deap]`."""

import inspect
import random
from collections.abc import Callable, Sequence, Sized
from typing import Any

from ratewise._extras import needs

with needs("deap", "DEAP"):
    from deap.base import Toolbox

from ratewise._errors import InvalidArgumentError
from ratewise._evolution.credit import cost_of
from ratewise._evolution.lineage import Lineage
from ratewise._evolution.parameters import STEP, default_range, mutation_parameters, require_start
from ratewise._evolution.steering import Steering, require_experiment, require_function
from ratewise._experiments.experiment import Experiment

__all__ = ["Tuning", "tune"]

_ADVICE = (
    "a mutant must be cloned from an evaluated parent, crossed by toolbox.mate if at all, mutated"
    " once, and then be given its fitness before it is cloned again"
)


def tune(
    toolbox: Toolbox,
    experiment: Experiment | None = None,
    *,
    cost: Callable[[Any], float] | None = None,
) -> "Tuning":
    """Make `toolbox.mutate` find its own `sigma`, or its `indpb` if it has no `sigma`.

    Call it once `mate` and `mutate` are registered and decorated, and again before each further
    run with this toolbox. The registered value is where the tuning starts. The fitness may have
    several objectives.

    Args:
        toolbox: Its `mutate` and `mate` are wrapped in place.
        experiment: Its parameters name the keyword arguments of `mutate` to tune. An unnamed range
            is `sigma` or `indpb`, by its kind. Default: a new experiment, seeded from `random`, at
            RATEWISE_SERVER or else in this process.
        cost: Given a new mutant, returns what its evaluation will cost, in any one unit. For a
            program, that could be `len`. Default: all cost the same.
    """
    tuning = Tuning(toolbox, experiment, cost)
    toolbox.register("mutate", tuning._mutate)
    if hasattr(toolbox, "mate"):
        toolbox.register("mate", tuning._mate)
    return tuning


class Tuning:
    """The tuning of one run, made by `tune`."""

    _maximize = False  # These two serve a pickle of release 0.2.0.
    _cost: Callable[[Any], float] | None = None

    def __init__(
        self,
        toolbox: Toolbox,
        experiment: Experiment | None,
        cost: Callable[[Any], float] | None = None,
    ) -> None:
        require_experiment(experiment)
        require_function("cost", cost)
        self._cost = cost
        if not hasattr(toolbox, "mutate"):
            raise InvalidArgumentError(
                "the toolbox has no mutate: register it before tune. eaGenerateUpdate uses none,"
                " and its strategy sets its own step size"
            )
        self._operators = {alias: _untuned(toolbox, alias) for alias in ("mutate", "mate")}
        registered = _keywords(self._operators["mutate"])
        names = mutation_parameters(experiment, registered, "indpb")
        if missing := [name for name in names if name not in registered]:
            raise InvalidArgumentError(
                f"toolbox.mutate has no argument {missing[0]} to tune; it has:"
                f" {', '.join(registered) or 'none'}. Register and decorate it before tune, and"
                " name any other argument as a parameter of an experiment"
            )
        self._sigmas = registered[STEP] if isinstance(registered.get(STEP), Sequence) else None
        if self._sigmas is not None:
            registered[STEP] = 1.0  # One for each gene: a common factor is tuned.
        self._start = {n: require_start(n, registered[n]) for n in names if experiment is None}
        self._steering = Steering(experiment, names)
        self._lineage = Lineage()
        self._draws: list[dict[str, Any]] = []
        self._genes = 1

    @property
    def experiment(self) -> Experiment | None:
        """The experiment, told of every mutant evaluated so far. None until there has been one."""
        self._report()
        return self._steering.experiment

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_draws": []}  # No two copies may use the same ones.

    def _mate(self, *args: Any, **kwargs: Any) -> Any:
        return self._vary("mate", args, kwargs, tuned=False)

    def _mutate(self, *args: Any, **kwargs: Any) -> Any:
        if given := [name for name in self._steering.names if name in kwargs]:
            raise InvalidArgumentError(f"{given[0]} is tuned: do not pass it to toolbox.mutate")
        return self._vary("mutate", args, kwargs, tuned=True)

    def _vary(self, alias: str, args: Sequence[Any], kwargs: dict[str, Any], *, tuned: bool) -> Any:
        individuals = _individuals([*args, *kwargs.values()])[: 1 if tuned else None]
        if not individuals:
            raise InvalidArgumentError(f"toolbox.{alias} needs an individual with a fitness")
        if self._lineage.is_due(individuals):
            self._report()
        parents = self._lineage.parents(individuals)
        values = self._draw(individuals[0]) if tuned else None
        kwargs = kwargs | (values or {})
        if values and STEP in values and self._sigmas is not None:
            kwargs[STEP] = [values[STEP] * each for each in self._sigmas]
        result = self._operators[alias](*args, **kwargs)
        # An operator of the user's own may return one individual, or work in place and return none.
        several = isinstance(result, tuple | list) and not hasattr(result, "fitness")
        for child in _individuals(result if several else [result]) or individuals:
            cost = cost_of(self._cost, child) if tuned else None
            self._steering.miss(self._lineage.add(child, parents, values, cost), _ADVICE)
        return result

    def _draw(self, individual: Any) -> dict[str, Any]:
        if not self._steering.ready:  # The first generation shows how large a round is.
            self._genes = len(individual) if isinstance(individual, Sized) else 1
            self._maximize = individual.fitness.weights[0] > 0
            return self._start
        if not self._draws:
            drawn = self._steering.sample()
            rows = zip(*(column.tolist() for column in drawn.values()), strict=True)
            self._draws = [dict(zip(drawn, row, strict=True)) for row in rows]
        return self._draws.pop()

    def _report(self) -> None:
        outcomes, missed = self._lineage.collect()
        if outcomes:
            if not self._steering.ready:
                ((name, start),) = self._start.items()
                kind, bounds = default_range(name, start, self._genes)
                seed = random.getrandbits(62)
                self._steering.plan(
                    kind,
                    {name: bounds},
                    round_size=len(outcomes),
                    seed=seed,
                    maximize=self._maximize,
                )
            self._steering.report(outcomes)
            self._draws = []
        self._steering.miss(missed, _ADVICE)


def _untuned(toolbox: Toolbox, alias: str) -> Any:
    """The operator as the user registered it, even if the toolbox has been tuned before."""
    operator = getattr(toolbox, alias, None)
    owner = getattr(getattr(operator, "func", None), "__self__", None)
    return owner._operators[alias] if isinstance(owner, Tuning) else operator


def _keywords(operator: Any) -> dict[str, Any]:
    """The arguments after the individual, with their values. A decorator may hide the signature."""
    others = list(inspect.signature(operator).parameters.values())[1:]
    declared = {
        each.name: None if each.default is each.empty else each.default
        for each in others
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    return declared | dict(getattr(operator, "keywords", {}))


def _individuals(candidates: Sequence[Any]) -> list[Any]:
    return [each for each in candidates if hasattr(each, "fitness")]
