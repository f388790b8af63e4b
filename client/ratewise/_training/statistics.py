"""What a sample of the weights and gradients says about the steps of an optimizer.

With x the weights, g the gradient, r the rate and b the momentum, a step is r v. Momentum spreads
each gradient over many steps; the *impulse* u = (v - b v_before) / (1 - b) is all the movement that
one gradient will cause, for each unit of rate. No sum here goes through BLAS, whose rounding can
differ between machines: the replicas of a model must arrive at the very same rate.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_SMALLEST_SIZE = 0.15
"""A tensor that starts near 0 counts as having this root mean square, over sqrt(fan-in)."""

_FREE_GROWTH = 6.0
"""A tensor's size is that at the start, until it has grown this many times."""

# A checkpoint holds these attributes under these names.
_ARRAYS = (
    "_start",
    "_anchor",
    "_opening",
    "_weights",
    "_gradient",
    "_velocity",
    "_squares",
    "_history",
)
_NUMBERS = ("_observed", "_windows", "_rate", "_unit", "_gradient_squares", "usual_gradient")


class Part(NamedTuple):
    """One tensor in the sample, and how its optimizer treats it."""

    sampled: int
    size: int
    fan_in: int
    momentum: float = 0.0
    bias_corrected: bool = False
    nesterov: bool = False


@dataclass
class Window:
    """Means over some steps.

    Attributes:
        noise: The mean square of the impulse, relative to each tensor's size. Over n steps, noise
            alone diffuses the weights by r sqrt(n noise) of their size.
        mean_noise: The same over all the steps so far, relative to the present sizes.
        heat: r g·u / 2: how far that noise raises the loss, once it has been reverted as fast as
            it comes (Yaida, "Fluctuation-dissipation relations for SGD", ICLR 2019).
        pull: g·(x - anchor), where the anchor is the mean of the earlier weights. It is below 0
            while the weights drift downhill, and equals the heat when they only jitter.
        gain: g·(x_before - x): what the step before did for a batch that it had not seen.
        displacement: The distance from the first weights at the end, relative to their size.
    """

    steps: int = 0
    noise: float = 0.0
    mean_noise: float = 0.0
    heat: float = 0.0
    pull: float = 0.0
    gain: float = 0.0
    displacement: float = 0.0


class Statistics:
    """Takes the sample before each step, and sums up a window of steps on request.

    Attributes:
        usual_gradient: The root mean square of the sampled gradient's norm, up to the last window.
    """

    def __init__(self, parts: list[Part]) -> None:
        self.parts = parts
        self._counts = np.array([part.sampled for part in parts])
        self._starts = np.cumsum(self._counts) - self._counts
        sizes = np.array([part.size for part in parts])
        self._tensor_shares = sizes / sizes.sum()
        self._stands_for = np.repeat(sizes / self._counts, self._counts)
        self._least_square = _SMALLEST_SIZE**2 / np.array([part.fan_in for part in parts])
        self._momentum = self._spread([part.momentum for part in parts])
        self._reach = self._spread(
            [1 / (1 - part.momentum) / (1 + part.momentum * part.nesterov) for part in parts]
        )
        self._sums = Window()
        self._observed, self._rate = 0, 0.0
        zeros = np.zeros(self._counts.sum())
        self._start = self._anchor = self._opening = self._weights = zeros
        self._gradient = self._velocity = self._squares = zeros
        self._history = np.zeros(len(parts))  # Each tensor's mean square impulse so far.
        self._windows, self._unit = 0, 1.0
        self._gradient_squares = self.usual_gradient = 0.0

    def fits(self, parts: list[Part]) -> bool:
        """Whether a sample of these tensors lines up with ours, entry for entry."""
        return [part[:3] for part in parts] == [part[:3] for part in self.parts]

    def observe(self, weights: Floats, gradient: Floats, rate: float) -> tuple[float, float]:
        """Take the sample before a step at `rate`. Return the last step's gain and relative size.

        A step whose gradient is not finite was skipped, or ruined the weights. It is left out.
        """
        if not (np.isfinite(gradient).all() and np.isfinite(weights).all()):
            return math.nan, 0.0
        self._gradient_squares += _dot(gradient, gradient)
        gradient = gradient * self._stands_for
        gain = size = 0.0
        if not self._observed:
            self._start = self._anchor = self._opening = weights
            self._unit = self._norm(weights) or 1.0
        else:
            step = self._weights - weights
            gain, size = _dot(gradient, step), self._norm(step) / self._unit
            self._add(step / self._rate, gain)
        self._weights, self._gradient, self._rate = weights, gradient, rate
        self._observed += 1
        return gain, size

    def close_window(self, *, lasting: bool) -> Window | None:
        """Sum up the steps since the last call. Only a lasting window stays in the means."""
        sums, steps = self._sums, self._sums.steps
        if not steps:
            return None
        first = np.maximum(self._means(self._start**2), self._least_square)
        squares = np.maximum(first, self._means(self._weights**2) / _FREE_GROWTH**2)
        moved = self._means((self._weights - self._start) ** 2) / first
        impulses, weight = self._means(self._squares) / steps, 1 / (self._windows + 1)
        self._history = self._history + weight * (impulses - self._history)
        self._windows += lasting
        window = Window(
            steps=steps,
            noise=float((impulses / squares).mean()),
            mean_noise=float((self._history / squares).mean()),
            heat=sums.heat / steps,
            pull=sums.pull / steps,
            gain=sums.gain / steps,
            displacement=math.sqrt(_dot(moved, self._tensor_shares)),
        )
        self._anchor = self._anchor + weight * (self._opening - self._anchor)
        self._opening, self._squares = self._weights, np.zeros_like(self._squares)
        self._sums = Window()
        self.usual_gradient = math.sqrt(self._gradient_squares / self._observed)
        return window

    def state(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in _ARRAYS}
        numbers = {name: getattr(self, name) for name in _NUMBERS}
        return arrays | numbers | {"parts": self.parts, "sums": asdict(self._sums)}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "Statistics":
        statistics = cls([Part(*part) for part in state["parts"]])
        vars(statistics).update({name: np.array(state[name]) for name in _ARRAYS})
        vars(statistics).update({name: state[name] for name in _NUMBERS})
        statistics._sums = Window(**state["sums"])
        return statistics

    def _add(self, velocity: Floats, gain: float) -> None:
        if self._observed < 100:  # Adam's bias correction inflates its first steps.
            velocity *= 1 - self._spread(
                [part.momentum**self._observed * part.bias_corrected for part in self.parts]
            )
        impulse = (velocity - self._momentum * self._velocity) * self._reach
        self._velocity, self._squares = velocity, self._squares + impulse * impulse
        self._sums.steps += 1
        self._sums.heat += self._rate * _dot(self._gradient, impulse) / 2
        self._sums.pull += _dot(self._gradient, self._weights - self._anchor)
        self._sums.gain += gain

    def _spread(self, values: list[float]) -> Floats:
        return np.repeat(np.array(values, dtype=np.float64), self._counts)

    def _means(self, values: Floats) -> Floats:
        means: Floats = np.add.reduceat(values, self._starts) / self._counts
        return means

    def _norm(self, values: Floats) -> float:
        return math.sqrt(_dot(values * values, self._stands_for))


def _dot(first: Floats, second: Floats) -> float:
    return float((first * second).sum())
