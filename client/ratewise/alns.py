"""An operator selection scheme for the `alns` package. Needs `ratewise[alns]`."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ratewise._extras import needs

with needs("alns", "ALNS"):
    import alns  # noqa: F401 (so that its absence is reported under this name)
    from alns.select.OperatorSelectionScheme import OperatorSelectionScheme

from ratewise._errors import InvalidArgumentError
from ratewise._evolution.credit import Outcome, Score
from ratewise._evolution.steering import Steering, require_function, start_service
from ratewise._experiments.experiment import Experiment
from ratewise._experiments.settings import Choice

__all__ = ["AdaptiveSelect"]

_SMALLEST_BATCH, _LARGEST_BATCH = 10, 100
"""Iterations that share the two calls to the service: between these, a fifth of those so far."""


class AdaptiveSelect(OperatorSelectionScheme):  # type: ignore[misc]
    """Learns which destroy and repair operators gain most for their time.

    Pass it to `ALNS.iterate` in place of a `RouletteWheel`, and make a new one for each run. Its
    experiment is at RATEWISE_SERVER, or else in this process.

    Args:
        num_destroy: The number of destroy operators.
        num_repair: The number of repair operators.
        op_coupling: A boolean matrix that says which repair operators may follow each destroy
            operator. Default: all.
        initial: The indices of the destroy and the repair operator that you would have used.
        clock: Times each iteration. With None all cost the same, which suits a limit on the
            iterations, and lets a seeded run repeat exactly.
    """

    def __init__(
        self,
        num_destroy: int,
        num_repair: int,
        op_coupling: ArrayLike | None = None,
        *,
        initial: tuple[int, int] | None = None,
        clock: Callable[[], float] | None = time.perf_counter,
    ) -> None:
        super().__init__(num_destroy, num_repair, op_coupling)
        require_function("clock", clock)
        self._clock = clock
        self._repairs = [np.flatnonzero(row).tolist() for row in self.op_coupling]
        destroy, repair = (None, None) if initial is None else self._coupled(initial)
        # One operator is no choice, and nor is a repair that its destroy operator dictates.
        self._choices = {"destroy": Choice(range(num_destroy), destroy)} if num_destroy > 1 else {}
        if any(len(each) > 1 for each in self._repairs):
            self._choices["repair"] = Choice(sorted(set().union(*self._repairs)), repair)
        self._steering = Steering(None, list(self._choices))
        self._drawn = 0
        self._pairs: list[tuple[int, int]] = []
        self._outcomes: list[Outcome] = []
        self._under_way: tuple[Score, float] | None = None
        start_service()  # Now, before a limit on the run's time starts to count.

    @property
    def experiment(self) -> Experiment | None:
        """The experiment, told of every iteration so far. None until there has been a choice."""
        self._report()
        return self._steering.experiment

    def __call__(self, rng: np.random.Generator, best: Any, curr: Any) -> tuple[int, int]:
        """Return the indices of the next destroy operator and repair operator."""
        if not self._choices:
            return 0, self._repairs[0][0]
        if not self._pairs:
            self._report()
            self._pairs = self._draw(rng)
        self._under_way = Score(float(curr.objective())), self._now()
        return self._pairs.pop()

    def update(self, candidate: Any, d_idx: int, r_idx: int, outcome: Any) -> None:
        """Note what the last pair of operators made of the current solution."""
        if self._under_way:
            (parent, started), self._under_way = self._under_way, None
            cost = max(self._now() - started, 0.0) if self._clock else None
            values, child = {"destroy": d_idx, "repair": r_idx}, Score(float(candidate.objective()))
            self._outcomes.append(Outcome(values, (parent,), child, cost=cost))

    def _coupled(self, given: Any) -> tuple[int, int]:
        for destroy, repairs in enumerate(self._repairs):
            for repair in repairs:
                if np.array_equal(given, (destroy, repair)):
                    return destroy, repair
        raise InvalidArgumentError(
            "initial must be the indices of a destroy operator and of a repair operator that may"
            f" follow it, not {given!r:.80}"
        )

    def _now(self) -> float:
        return self._clock() if self._clock else 0.0

    def _draw(self, rng: np.random.Generator) -> list[tuple[int, int]]:
        if not self._steering.ready:
            self._steering.plan(None, self._choices, seed=int(rng.integers(2**62)))
        count = min(max(self._drawn // 5, _SMALLEST_BATCH), _LARGEST_BATCH)
        self._drawn += count
        drawn = {name: each.tolist() for name, each in self._steering.sample(count).items()}
        repairs, pairs = drawn.get("repair", [None] * count), []
        for destroy, repair in zip(drawn.get("destroy", [0] * count), repairs, strict=True):
            allowed = self._repairs[destroy]
            if repair not in allowed:  # The other draws show which of the allowed ones do well.
                others = [each for each in repairs if each in allowed] or allowed
                repair = others[rng.integers(len(others))]
            pairs.append((destroy, repair))
        return pairs

    def _report(self) -> None:
        self._steering.report(self._outcomes)
        self._outcomes = []
