"""Finding the best rate of a grid in few runs."""

import math
from collections.abc import Callable
from itertools import product

from benchmarks.learning_rate.records import Run


def walk(score: Callable[[Run], float], first: Run, seeds: int, repeated: int) -> None:
    """Walk seed 0 in half decades to a rate that beats both its neighbours.

    The `repeated` best rates then get the other seeds.
    """

    def at(rung: int, seed: int = 0) -> float:
        return score(first._replace(rate=float(f"{10 ** (rung / 2):.3g}"), seed=seed))

    start = best = round(2 * math.log10(first.rate))
    tried: set[int] = set()
    while not tried >= (near := {best - 1, best, best + 1}):
        tried |= near
        ranked = sorted(tried, key=lambda rung: (at(rung), abs(rung - start), rung))
        best = ranked[0] if math.isfinite(at(ranked[0])) else min(tried)
    for rung, seed in product(ranked[:repeated], range(1, seeds)):
        at(rung, seed)
