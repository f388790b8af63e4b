"""What the search knows of one output: its best expression, and how the present attempt fares."""

import math
from dataclasses import dataclass, field

import numpy as np

from ratewise_gp._arrays import Floats, Words

_PATIENCE = 100  # generations without headway, in the shortest attempts
_PATIENCE_WHEN_RIGHT = 10
_SURELY_SHORTEST = 4  # genes


@dataclass(frozen=True, order=True)
class Entry:
    """An expression. A better one is wrong on fewer cases, then by less, and then is shorter."""

    wrong: float = math.inf
    error: float = math.inf
    size: int = 0
    genes: list[int] = field(default_factory=list, compare=False)
    failures: list[int] = field(default_factory=list, compare=False)  # the cases

    @classmethod
    def of(cls, genes: Words, errors: Floats) -> "Entry":
        failures = np.flatnonzero(errors).tolist()
        error = float(f"{errors.sum():.9g}")  # so that rounding does not outweigh size
        return cls(len(failures), error, len(genes), genes.tolist(), failures)


@dataclass
class Standings:
    """An *attempt* is the life of a population, from random programs until it stalls.

    Attributes:
        best: Of all attempts.
        leader: The best of this attempt.
        attempts: How many have begun.
        idle: This attempt's generations since it last made headway.
        since_solved: The generations spent on this output since it first had a solution.
        counterexamples: Cases that showed up programs which fitted a sample, the newest last.
    """

    best: Entry
    leader: Entry
    attempts: int = 0
    idle: int = 0
    since_solved: int = 0
    counterexamples: list[int] = field(default_factory=list)

    @property
    def is_settled(self) -> bool:
        """A long solution may fit by chance, so the search for a shorter one goes on for longer."""
        excess = max(0, self.best.size - _SURELY_SHORTEST)
        return self.best.wrong == 0 and self.since_solved >= excess**2 // 2

    @property
    def has_stalled(self) -> bool:
        patience = _PATIENCE * _luby(self.attempts) if self.leader.wrong else _PATIENCE_WHEN_RIGHT
        return self.idle > patience

    def begin_attempt(self, blank: Entry) -> None:
        self.leader, self.attempts, self.idle = blank, self.attempts + 1, 0

    def count_generation(self) -> None:
        self.idle += 1
        self.since_solved += self.best.wrong == 0

    def enter(self, entry: Entry) -> None:
        if entry < self.leader:
            if entry.wrong <= 0.9 * self.leader.wrong or entry.error < self.leader.error / 2:
                self.idle = 0
            self.leader, self.best = entry, min(self.best, entry)

    def sample(self, size: int, cases: int, rng: np.random.Generator) -> Words:
        """Draw cases: up to a third are counterexamples, and an eighth the leader's failures."""
        del self.counterexamples[:-size]
        failures = rng.permutation(self.leader.failures)[: size // 8].tolist()
        wanted = [*self.counterexamples[::-1][: size // 3], *failures]
        wanted += rng.choice(cases, size, replace=False).tolist()
        return rng.permutation(np.array(list(dict.fromkeys(wanted))[:size], np.int64))


def _luby(number: int) -> int:
    """Return a term of 1, 1, 2, 1, 1, 2, 4, ... (Luby, Sinclair and Zuckerman, 1993)."""
    half = 1 << number.bit_length() - 1
    return half if number == 2 * half - 1 else _luby(number - half + 1)
