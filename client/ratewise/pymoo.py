"""pymoo's `GA`, `NSGA2` and `DE`, finding their own rates. Needs `ratewise[pymoo]`."""

import copy
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ratewise._extras import needs

with needs("pymoo", "pymoo"):
    import pymoo  # noqa: F401 (so that its absence is reported under this name)
    from pymoo.algorithms.moo import nsga2
    from pymoo.algorithms.soo.nonconvex import de, ga
    from pymoo.core.mating import Mating
    from pymoo.core.mutation import Mutation
    from pymoo.core.variable import Variable, get
    from pymoo.operators.control import NoParameterControl

from ratewise._errors import InvalidArgumentError
from ratewise._evolution.credit import Outcome, Score, cost_of
from ratewise._evolution.mating import ORIGIN, TunedMating, score
from ratewise._evolution.parameters import default_range, mutation_parameters, require_start
from ratewise._evolution.steering import Steering, require_experiment, require_function
from ratewise._experiments.experiment import Experiment
from ratewise._experiments.settings import Choice, Kind, Range

__all__ = ["DE", "GA", "NSGA2"]

_DE_PARAMETERS = ("F", "CR", "selection", "n_diffs", "crossover", "jitter")
_LARGEST_START = {"F": 2, "CR": 1}


class _Steered(ga.GeneticAlgorithm):  # type: ignore[misc]
    """Reports the children that it is told of. Each carries its origin, so any order will do."""

    _steering: Steering
    _cost: Callable[[Any], float] | None = None

    @property
    def experiment(self) -> Experiment | None:
        """The run's experiment. Unless one was given, None until the first children are made."""
        return self._steering.experiment

    def _steer(self, experiment: Experiment | None, cost: Callable[[Any], float] | None) -> None:
        require_experiment(experiment)
        require_function("cost", cost)
        self._steering, self._cost = Steering(experiment, self._names(experiment)), cost

    def _names(self, experiment: Experiment | None) -> list[str]:
        """Return pymoo's names for what is tuned, or refuse an experiment that does not fit."""
        raise NotImplementedError

    def _defaults(self) -> tuple[Kind, dict[str, Range | Choice], float]:
        """Return a new experiment's kind and parameters, and the share of children it steers."""
        raise NotImplementedError

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if problem.n_obj > 1 and not isinstance(self, NSGA2):
            raise InvalidArgumentError(
                f"{type(self).__name__} is for one objective, and the problem has {problem.n_obj}:"
                " use ratewise.pymoo.NSGA2"
            )
        if kwargs.keys() & {"experiment", "cost"}:  # `minimize` takes an algorithm's arguments too.
            given = self.__dict__
            self._steer(given.pop("experiment", self.experiment), given.pop("cost", self._cost))
        super()._setup(problem, **kwargs)

    def _plan(self) -> None:
        if self._steering.ready:
            return
        kind, parameters, share = self._defaults()
        generations = getattr(self.termination, "n_max_gen", None) or math.inf
        evaluations = getattr(self.termination, "n_max_evals", None) or math.inf
        children = min((generations - 1) * self.n_offsprings, evaluations - self.pop_size)
        self._steering.plan(
            kind,
            parameters,
            round_size=max(round(share * self.n_offsprings), 1),
            budget=max(round(share * children), 1) if children < math.inf else None,
            seed=int(self.random_state.integers(2**62)),
        )

    def _advance(self, infills: Any = None, **kwargs: Any) -> Any:
        children = [] if infills is None else [each for each in infills if each.has(ORIGIN)]
        outcomes = []
        for child in children:
            if not np.size(child.F):
                raise InvalidArgumentError("tell was given a child that has not been evaluated")
            values, parents, start = child.get(ORIGIN)
            if isinstance(parents, Score):  # A child that release 0.2.0 pickled.
                parents = (parents,)
            distance = None if start is None else math.dist(child.X, start)
            if distance is not None and not math.isfinite(distance):
                distance = 0.0
            cost = cost_of(self._cost, child)
            outcomes.append(Outcome(values, parents, score(child), distance, cost))
        self._steering.report(outcomes)
        for child in children:
            del child.data[ORIGIN]
        if infills is not None and not children:
            advice = (
                "tell must be given the individuals that ask returned, and some must be mutants"
            )
            self._steering.miss(len(infills), advice)
        return super()._advance(infills=infills, **kwargs)


class _Mutating(_Steered):
    """Tunes the mutation of a mating.

    Attributes:
        _least_usual_start: pymoo's own 1/n is where tuning starts only if it is higher than this.
    """

    _least_usual_start = 0.0

    def __init__(
        self,
        *args: Any,
        experiment: Experiment | None = None,
        cost: Callable[[Any], float] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        given: Any = vars(self)["mating"]
        if type(given) is not Mating or not isinstance(given.mutation, Mutation):
            raise InvalidArgumentError(
                f"{type(self).__name__} needs pymoo's own Mating, with a Mutation as its mutation"
            )
        self.mating = TunedMating(given.selection, given.crossover, given.mutation)
        self.mating.__dict__.update(vars(given))
        self._steer(experiment, cost)

    def _names(self, experiment: Experiment | None) -> list[str]:
        mutation = self.mating.mutation
        variables = {name for name, value in vars(mutation).items() if isinstance(value, Variable)}
        available = sorted((variables | {"prob_var"}) - {"prob"})
        names = mutation_parameters(experiment, available, "prob_var")
        _require_known(names, available, type(mutation).__name__)
        return names

    def _defaults(self) -> tuple[Kind, dict[str, Range | Choice], float]:
        (name,), mutation = self._steering.names, self.mating.mutation
        given = get(getattr(mutation, name))
        if given is None:
            usual = mutation.get_prob_var(self.problem)
            given = usual if usual > self._least_usual_start else None
        start = None if given is None else require_start(name, given)
        kind, bounds = default_range(name, start, self.problem.n_var)
        return kind, {name: bounds}, float(np.mean(get(mutation.prob)))

    def _infill(self) -> Any:
        self._plan()
        return super()._infill()


class GA(_Mutating, ga.GA):  # type: ignore[misc]
    """pymoo's `GA`, tuning the mutation's `sigma`, or its `prob_var` if it has no `sigma`.

    A value that the mutation has is where the tuning starts. All other arguments are pymoo's.

    Args:
        experiment: Its parameters name the mutation's attributes to tune, such as `eta`. An unnamed
            range is `sigma` or `prob_var`, by its kind. Default: a new experiment for each run,
            seeded from the run's seed, at RATEWISE_SERVER or else in this process.
        cost: Given an evaluated individual, returns what it cost, in any one unit. Default: all
            cost the same.
    """

    _least_usual_start = 0.13  # Early generations gain from high rates.


class NSGA2(_Mutating, nsga2.NSGA2):  # type: ignore[misc]
    """pymoo's `NSGA2`, tuning its mutation as `GA` does, with the same `experiment` and `cost`.

    A child is credited with how far it lies ahead of the parents' front, or behind it.
    """


class DE(_Steered, de.DE):  # type: ignore[misc]
    """pymoo's `DE`, tuning `F` and `CR` together, each from 0 to 1.

    Tuning starts from the values that pymoo would have used. All other arguments are pymoo's.

    Args:
        experiment: Its parameters name what to tune, among `F`, `CR`, `selection`, `n_diffs`,
            `crossover` and `jitter`. Default: a new experiment for each run, seeded from the run's
            seed, at RATEWISE_SERVER or else in this process.
        cost: Given an evaluated individual, returns what it cost, in any one unit. Default: all
            cost the same.
    """

    def __init__(
        self,
        *args: Any,
        experiment: Experiment | None = None,
        cost: Callable[[Any], float] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        variant: Any = vars(self)["mating"]
        if not isinstance(variant, de.Variant) or type(variant.control) is not NoParameterControl:
            raise InvalidArgumentError(
                "ratewise.pymoo.DE takes the place of pymoo's parameter control: give the variant"
                " as a string and no control, or as a Variant with control=NoParameterControl"
            )
        self.mating = copy.copy(variant)  # Its parameters are about to be overwritten.
        self._starts: dict[str, float] = {}
        for name, most in _LARGEST_START.items():
            start = kwargs.get(name, get(getattr(variant, name)))
            if isinstance(start, Real) and 0 <= float(start) <= most:
                self._starts[name] = float(start)
            elif name in kwargs:
                raise InvalidArgumentError(f"{name} must be a number in [0, {most}], not {start!r}")
        self._steer(experiment, cost)

    def _names(self, experiment: Experiment | None) -> list[str]:
        names = list(experiment.settings.parameters) if experiment else ["F", "CR"]
        _require_known(names, _DE_PARAMETERS, "DE")
        return names

    def _defaults(self) -> tuple[Kind, dict[str, Range | Choice], float]:
        starts = {name: self._starts.get(name) for name in self._steering.names}
        ranges = {name: Range(0, max(1, x or 0), "linear", x) for name, x in starts.items()}
        return "step-size", dict(ranges), 1.0

    def _infill(self) -> Any:
        self._plan()
        drawn = self._steering.sample(self.n_offsprings)
        vars(self.mating).update(drawn)
        trials = super()._infill()
        for trial, index in zip(trials, trials.get("index"), strict=True):
            target = self.pop[index]
            values = {name: drawn[name][index] for name in drawn}
            trial.set(ORIGIN, (values, (score(target),), target.X))
        return trials


def _require_known(names: list[str], known: Any, owner: str) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InvalidArgumentError(
            f"{owner} has no parameter {unknown[0]!r} to tune; it has: {', '.join(known)}"
        )
