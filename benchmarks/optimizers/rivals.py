"""Stand-ins for an experiment that several families share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.optimizers.task import Columns, Floats, Setting
from ratewise import Choice, Range


class Rival:
    """A rule overrides `learn`."""

    def report(
        self, rates: Columns, *, parent_errors: ArrayLike, child_errors: ArrayLike, **_: Any
    ) -> None:
        children = np.atleast_1d(np.asarray(child_errors, float))
        self.learn(rates, np.asarray(parent_errors, float) - children)

    def learn(self, used: Columns, gains: Floats) -> None:
        pass


class Fixed(Rival):
    def __init__(self, setting: Setting) -> None:
        self.setting = dict(setting)

    def sample_parameters(self, count: int = 1) -> Columns:
        return {name: np.full(count, value) for name, value in self.setting.items()}


class Uniform(Rival):
    """Draws each label equally often, and each range evenly on its own scale."""

    def __init__(self, parameters: Mapping[str, Range | Choice], rng: np.random.Generator) -> None:
        self._parameters, self._rng = parameters, rng

    def sample_parameters(self, count: int = 1) -> Columns:
        return {
            name: at(domain, self._rng.random(count)) for name, domain in self._parameters.items()
        }


class SuccessRule(Fixed):
    """Scales one value so that a given share of the children improve: Rechenberg's is a fifth."""

    def __init__(self, name: str, start: float, bounds: Range, share: float = 0.2) -> None:
        super().__init__({name: start})
        self._name, self._bounds, self._share = name, bounds, share

    def learn(self, used: Columns, gains: Floats) -> None:
        factor = np.exp((np.mean(gains > 0) - self._share) / (1 - self._share) / 3)
        value = self.setting[self._name] * factor
        self.setting[self._name] = min(max(value, self._bounds.low), self._bounds.high)


class UpperConfidence(Rival):
    """UCB1 for each choice, with an improvement as the reward."""

    def __init__(self, parameters: Mapping[str, Choice]) -> None:
        self._labels = {name: np.array(each.labels) for name, each in parameters.items()}
        self._trials = {name: np.full(len(each), 1e-9) for name, each in self._labels.items()}
        self._wins = {name: np.zeros(len(each)) for name, each in self._labels.items()}

    def sample_parameters(self, count: int = 1) -> Columns:
        drawn = {}
        for name, labels in self._labels.items():
            trials, chosen = self._trials[name].copy(), []
            means = self._wins[name] / trials
            for _ in range(count):
                chosen.append(np.argmax(means + np.sqrt(2 * np.log(trials.sum() + 1) / trials)))
                trials[chosen[-1]] += 1
            drawn[name] = labels[chosen]
        return drawn

    def learn(self, used: Columns, gains: Floats) -> None:
        for name, labels in self._labels.items():
            matches = labels[:, None] == used[name]
            self._trials[name] += matches.sum(axis=1)
            self._wins[name] += matches @ (1.0 * (gains > 0))


def at(domain: Range | Choice, shares: Floats) -> np.ndarray:
    """The values that lie these shares of the way through a range or a list of labels."""
    if isinstance(domain, Choice):
        return np.array(domain.labels)[(shares * len(domain.labels)).astype(int)]
    if domain.scale == "linear":
        return domain.low + shares * (domain.high - domain.low)
    return domain.low * (domain.high / domain.low) ** shares
