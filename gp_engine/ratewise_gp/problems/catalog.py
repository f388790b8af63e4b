"""The built-in Push problems, by name."""

from random import Random

from ratewise import InvalidArgumentError
from ratewise_gp.problems import nguyen, psb1, psb2
from ratewise_gp.push.problem import Problem

_SYNTHESIS = {
    "vector-average": psb1.vector_average,
    "syllables": psb1.syllables,
    "replace-space-with-newline": psb1.replace_space_with_newline,
    "gcd": psb2.gcd,
    "fuel-cost": psb2.fuel_cost,
    "fizz-buzz": psb2.fizz_buzz,
}

SYNTHESIS = tuple(_SYNTHESIS)
REGRESSION = tuple(nguyen.TARGETS)


def load(name: str, seed: int = 0) -> Problem:
    """Return a problem, with random cases drawn from `seed`."""
    if name in REGRESSION:
        return nguyen.nguyen(name)
    if name in SYNTHESIS:
        return _SYNTHESIS[name](Random(int(seed)))
    names = ", ".join(SYNTHESIS + REGRESSION)
    raise InvalidArgumentError(f"unknown problem {name!r}; choose from {names}")
