"""What is compared with what, and on which instances. Instances 1 to 5 are for tuning."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from benchmarks.bbob import differential, minimizers, step_sizes
from benchmarks.bbob.differential import STRATEGIES, evolve, learned
from benchmarks.bbob.problem import Problem
from benchmarks.bbob.rules import Fixed, Jade, Rule, Shade

FUNCTIONS = range(1, 25)
Method = Callable[[Problem], None]


@dataclass(frozen=True)
class Study:
    """The first method is the one that the others are compared with."""

    budget: int
    instances: range
    methods: dict[str, Method]
    dimensions: tuple[int, ...] = (5, 10, 20)


def _de(rule: Callable[[], Rule], **loop: Any) -> Method:
    return lambda problem: evolve(problem, rule(), **loop)


_choosing = partial(learned, strategies=len(STRATEGIES))
_narrow = partial(learned, lowest_f=0.5)
_logarithmic = partial(learned, lowest_f=0.01, log_f=True)

STUDIES = {
    "rates": Study(
        differential.BUDGET,
        range(6, 11),
        {
            "Ratewise": _de(learned),
            "Ratewise without distances": _de(learned, distances=False),
            "SHADE, memory of 60": _de(partial(Shade, 60), distances=False),
            "SHADE, memory of 6": _de(partial(Shade, 6), distances=False),
            "JADE": _de(Jade, distances=False),
            "Fixed F = 0.7, CR = 0.95": _de(partial(Fixed, 0.7, 0.95), distances=False),
        },
    ),
    "strategies": Study(
        differential.BUDGET,
        range(6, 8),
        {
            "Ratewise chooses among all four": _de(_choosing),
            "The same without distances": _de(_choosing, distances=False),
            **{f"Only {name}": _de(learned, strategy=i) for i, name in enumerate(STRATEGIES)},
        },
    ),
    "conditions": Study(
        differential.BUDGET,
        range(6, 8),
        {
            "Ratewise": _de(learned),
            "Reports 10 generations late": _de(learned, delay=10),
            "F from 0.5, no distances": _de(_narrow, distances=False),
            "F from 0.01 on a log scale": _de(_logarithmic),
        },
        dimensions=(10,),
    ),
    "climbing": Study(
        step_sizes.CLIMBING_BUDGET,
        range(6, 8),
        {
            "Ratewise": partial(step_sizes.climb, ratewise=True),
            "One-fifth rule": partial(step_sizes.climb, ratewise=False),
        },
    ),
    "recombining": Study(
        step_sizes.RECOMBINING_BUDGET,
        range(6, 8),
        {
            "Ratewise": partial(step_sizes.recombine, ratewise=True),
            "Cumulative step-size adaptation": partial(step_sizes.recombine, ratewise=False),
        },
    ),
    "minimizers": Study(
        minimizers.BUDGET,
        range(6, 8),
        {
            "`ratewise_gp.minimize`": minimizers.ratewise_gp,
            "SciPy's `differential_evolution`": minimizers.scipy,
            "`cma`": minimizers.cma,
        },
    ),
}
