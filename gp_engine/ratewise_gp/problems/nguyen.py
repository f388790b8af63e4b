"""Nguyen's symbolic regression problems 1 to 8, with the paper's settings."""

import itertools
import math
from collections.abc import Callable

from ratewise_gp.push.genes import Constant
from ratewise_gp.push.problem import Cases, Output, Problem

TARGETS: dict[str, Callable[[float], float]] = {
    "nguyen1": lambda x: x**3 + x**2 + x,
    "nguyen2": lambda x: x**4 + x**3 + x**2 + x,
    "nguyen3": lambda x: x**5 + x**4 + x**3 + x**2 + x,
    "nguyen4": lambda x: x**6 + x**5 + x**4 + x**3 + x**2 + x,
    "nguyen5": lambda x: math.sin(x**2) * math.cos(x) - 1,
    "nguyen6": lambda x: math.sin(x) + math.sin(x + x**2),
    "nguyen7": lambda x: math.log(x + 1) + math.log(x**2 + 1),
    "nguyen8": math.sqrt,
}

_OPERATORS = ("add", "subtract", "mult", "div", "sin", "cos", "log")


def nguyen(name: str) -> Problem:
    low, train_points = (0.0, 81) if name in ("nguyen7", "nguyen8") else (-4.0, 80)

    def grid(step: float, points: int) -> Cases:
        xs = list(itertools.accumulate([step] * (points - 1), initial=low))
        return Cases([[x] for x in xs], [[TARGETS[name](x)] for x in xs])

    return Problem(
        name=name,
        inputs=["float"],
        outputs=[Output("float", penalty=1e7)],
        train=grid(0.1, train_points),
        test=grid(0.05, 161),
        instructions=[f"float_{operator}" for operator in _OPERATORS],
        constants=[Constant("float", 1.0)],
        max_initial_size=50,
        step_limit=100,
        threshold=0.01,
        error_scale=0.01,
        selection="epsilon-lexicase",
    )
