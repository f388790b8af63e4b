"""Test functions for minimization. Each takes points as rows and returns a value per row."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats

DIMENSIONS = 100


@dataclass(frozen=True)
class Function:
    """A function, the standard deviation of the first population, and the length of a run."""

    evaluate: Callable[[Floats], Floats]
    spread: float
    generations: int = 1000

    def rotated(self, dimensions: int) -> "Function":
        """Shift the optimum by about half the spread per axis and turn the axes, repeatably."""
        rng = np.random.default_rng(dimensions)
        shift = rng.normal(0, self.spread / 2, dimensions)
        rotation, _ = np.linalg.qr(rng.standard_normal((dimensions, dimensions)))
        return replace(self, evaluate=lambda x: self.evaluate((x - shift) @ rotation))


def sphere(x: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", x, x))


def ackley(x: Floats) -> Floats:
    bowl = np.exp(-0.2 * np.sqrt(sphere(x) / x.shape[1]))
    return np.asarray(20 + np.e - 20 * bowl - np.exp(_ripple(x).mean(axis=1)))


def griewank(x: Floats) -> Floats:
    ripple = np.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(axis=1)
    return np.asarray(sphere(x) / 4000 - ripple + 1)


def rastrigin(x: Floats) -> Floats:
    return np.asarray(10 * x.shape[1] + sphere(x) - 10 * _ripple(x).sum(axis=1))


def rosenbrock(x: Floats) -> Floats:
    head, tail = x[:, :-1], x[:, 1:]
    return 100 * sphere(tail - head * head) + sphere(head - 1)


def linear(x: Floats) -> Floats:
    return np.asarray(x.sum(axis=1))


def ellipsoid(x: Floats) -> Floats:
    return sphere(x * np.logspace(0, 3, x.shape[1]))


def different_powers(x: Floats) -> Floats:
    return np.asarray((np.abs(x) ** np.linspace(2, 6, x.shape[1])).sum(axis=1))


def levy(x: Floats) -> Floats:
    w = (x - 1) / 4
    head, last = w[:, :-1], w[:, -1]
    middle = (head**2 * (1 + 10 * np.sin(np.pi * head + 1) ** 2)).sum(axis=1)
    ends = np.sin(np.pi * w[:, 0]) ** 2 + last**2 * (1 + np.sin(2 * np.pi * last) ** 2)
    return np.asarray(middle + ends)


def salomon(x: Floats) -> Floats:
    radius = np.sqrt(sphere(x))
    return np.asarray(1 - np.cos(2 * np.pi * radius) + 0.1 * radius)


def alpine(x: Floats) -> Floats:
    return np.asarray(np.abs(x * np.sin(x) + 0.1 * x).sum(axis=1))


def bent_cigar(x: Floats) -> Floats:
    return x[:, 0] ** 2 + 1e6 * sphere(x[:, 1:])


def dixon_price(x: Floats) -> Floats:
    links = (2 * x[:, 1:] ** 2 - x[:, :-1]) ** 2
    return np.asarray((x[:, 0] - 1) ** 2 + links @ np.arange(2, x.shape[1] + 1))


def schaffer(x: Floats) -> Floats:
    """Schaffer's F7. A lone coordinate is paired with itself."""
    radii = np.hypot(x[:, :-1], x[:, 1:]) if x.shape[1] > 1 else np.hypot(x, x)
    return np.asarray((np.sqrt(radii) * (1 + np.sin(50 * radii**0.2) ** 2)).mean(axis=1) ** 2)


def styblinski_tang(x: Floats) -> Floats:
    """Raised so that its minimum is 0."""
    squares = x * x
    return np.asarray(((squares - 16) * squares / 2 + 2.5 * x + 39.16616570377142).sum(axis=1))


def zakharov(x: Floats) -> Floats:
    tilt = x @ np.arange(1, x.shape[1] + 1) / 2
    return sphere(x) + tilt**2 + tilt**4


def _ripple(x: Floats) -> Floats:
    """cos(2 pi x). Dropping the whole turns first is exact, and spares the cosine its slow path."""
    return np.cos(2 * np.pi * (x - np.rint(x)))


PAPER_FUNCTIONS = {
    "ackley": Function(ackley, spread=10),
    "griewank": Function(griewank, spread=1000),
    "rastrigin": Function(rastrigin, spread=10),
    "rosenbrock": Function(rosenbrock, spread=1),
    "sphere": Function(sphere, spread=10),
    "linear": Function(linear, spread=1, generations=100),
}
FUNCTIONS = PAPER_FUNCTIONS | {
    "alpine": Function(alpine, spread=5),
    "bent-cigar": Function(bent_cigar, spread=50),
    "different-powers": Function(different_powers, spread=3),
    "dixon-price": Function(dixon_price, spread=5),
    "ellipsoid": Function(ellipsoid, spread=3),
    "levy": Function(levy, spread=10),
    "salomon": Function(salomon, spread=50),
    "schaffer": Function(schaffer, spread=50),
    "styblinski-tang": Function(styblinski_tang, spread=3),
    "zakharov": Function(zakharov, spread=3),
}


def find_function(name: str) -> Function:
    if name not in FUNCTIONS:
        raise InvalidArgumentError(f"the function must be one of {', '.join(FUNCTIONS)}: {name!r}")
    return FUNCTIONS[name]
