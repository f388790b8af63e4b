"""The baselines whose rates evolve: SAMR and GESMR (Kumar et al., GECCO 2022)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.rates.base import RATE, Columns, OtherRatesError

META_MUTATION = 2.0
GROUP_SIZE = 10

# Neither scheme has bounds. These only keep a rate, and its square, positive and finite.
_LOWEST, _HIGHEST = 1e-150, 1e150


class _EvolvedRates:
    """A population of rates, which a subclass hands out and breeds.

    Its `sample` begins with `_start_generation`, which makes that generation's random numbers from
    the seed and the generation alone. So the rates and those two numbers are the whole state.
    """

    def __init__(self, rates: Floats, seed: int | None) -> None:
        self.rates = rates
        self._seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
        self._generation = 0

    def state(self) -> Mapping[str, NDArray[Any]]:
        return {"rates": self.rates, "clock": np.array([self._seed, self._generation])}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        if "clock" not in state or state["rates"].shape != self.rates.shape:
            raise OtherRatesError
        self.rates = np.array(state["rates"])
        self._seed, self._generation = state["clock"].tolist()

    def _start_generation(self) -> None:
        self._generation += 1
        self._rng = np.random.default_rng([self._seed, self._generation])

    def _mutate(self, rates: Floats) -> Floats:
        factors = META_MUTATION ** self._rng.uniform(-1, 1, len(rates))
        return np.clip(rates * factors, _LOWEST, _HIGHEST)


class SelfAdaptiveRates(_EvolvedRates):
    """SAMR: a child is made at its parent's rate, and inherits a mutated copy of that rate."""

    def sample(self, parents: Words) -> Columns:
        self._start_generation()
        self._used = self.rates[parents]
        return {RATE: self._used}

    def report(
        self, rewards: Floats, distances: Floats | None = None, errors: Floats | None = None
    ) -> None:
        """Selection of the individuals is all the feedback that SAMR has."""

    def advance(self, survivors: Words) -> None:
        self.rates = np.concatenate([self.rates, self._mutate(self._used)])[survivors]


class GroupEliteRates(_EvolvedRates):
    """GESMR: each rate makes a group of children, and is as fit as the best reward among them.

    The best rate stays. The others are replaced by mutated draws from the ranks in `breeders`.
    """

    def __init__(self, rates: Floats, breeders: slice, seed: int | None) -> None:
        super().__init__(rates, seed)
        self._breeders = breeders

    def sample(self, parents: Words) -> Columns:
        self._start_generation()
        self._groups = self._rng.permutation(len(parents)) % len(self.rates)
        return {RATE: self.rates[self._groups]}

    def report(
        self, rewards: Floats, distances: Floats | None = None, errors: Floats | None = None
    ) -> None:
        scores = np.full(len(self.rates), -np.inf)
        np.fmax.at(scores, self._groups, rewards)
        ranked = self.rates[np.lexsort((self._rng.random(len(scores)), -scores))]
        offspring = self._mutate(self._rng.choice(ranked[self._breeders], len(ranked) - 1))
        self.rates = np.concatenate([ranked[:1], offspring])

    def advance(self, survivors: Words) -> None:
        """The rates belong to no individual."""
