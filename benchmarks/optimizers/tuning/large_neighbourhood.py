"""Large neighbourhood search with the `alns` package, for a fixed CPU time.

That time includes the selection scheme's own. An iteration takes 0.1 to 1 ms, as with compiled
operators; those written in plain Python take longer, which hides a scheme's overhead.
"""

import itertools
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np
from alns import ALNS
from alns.select import RouletteWheel

from benchmarks.optimizers.problems import cities, tour_length
from benchmarks.optimizers.task import Control, Floats, Ints, Task
from ratewise import Choice
from ratewise.alns import AdaptiveSelect

SECONDS = 0.5
CUSTOMERS, CAPACITY = 150, 60
JOBS, MACHINES = 50, 20
TAILLARD_SEEDS = (1539989115, 691823909, 655816003, 1315102446, 1949668355)
"""Of the instances ta051 to ta055."""
ROWS, COLUMNS = 200, 1000


class Solution(NamedTuple):
    items: Ints
    cost: float = np.inf
    removed: Ints | None = None

    def objective(self) -> float:
        return self.cost


class Problem(NamedTuple):
    """A destroy operator names the places to empty. `warmth` is the first temperature's share."""

    start: Solution
    destroys: list[Callable[[Ints], Ints]]
    repairs: list[Callable[[Ints, Ints], Solution]]
    warmth: float


@numba.njit(cache=True)
def _insert_customers(
    distances: Floats, demands: Ints, tour: Ints, waiting: Ints, look_at: int, by_regret: bool
) -> Ints:
    """The tour has a 0 before each route. Each step serves one of the first `look_at` waiting."""
    stops, left = [stop for stop in tour], [each for each in waiting]  # noqa: C416
    while left:
        loads, load = np.zeros(len(stops)), 0
        for i in range(len(stops) - 1, -1, -1):
            load += demands[stops[i]]
            if stops[i] == 0:
                loads[i], load = load, 0
        urgency, chosen, place = -np.inf, 0, 0
        for k, customer in enumerate(left[:look_at]):
            first, second, where, load = np.inf, np.inf, 0, 0
            for i, a in enumerate(stops):
                load = loads[i] if a == 0 else load
                b = stops[i + 1] if i + 1 < len(stops) else 0
                extra = distances[a, customer] + distances[customer, b] - distances[a, b]
                if load + demands[customer] <= CAPACITY and extra < second:
                    first, second, where = (
                        (extra, first, i) if extra < first else (first, extra, where)
                    )
            if (second - first if by_regret else -first) > urgency:
                urgency, chosen, place = second - first if by_regret else -first, k, where
        stops.insert(place + 1, left.pop(chosen))
    return np.array(stops)


def routing(seed: int, rng: np.random.Generator) -> Problem:
    """Capacitated vehicle routing, with more vehicles than any solution needs."""
    distances, demands = cities(CUSTOMERS + 1, rng), np.r_[0, rng.integers(1, 10, CUSTOMERS)]

    def at_random(count: int, tour: Ints) -> Ints:
        return rng.permutation(np.flatnonzero(tour))[:count]

    def nearby(count: int, tour: Ints) -> Ints:
        gaps = distances[rng.integers(1, CUSTOMERS + 1), tour]
        return np.argsort(np.where(tour, gaps, np.inf))[:count]

    def worst(tour: Ints) -> Ints:
        before, after = np.roll(tour, 1), np.roll(tour, -1)
        detours = distances[before, tour] + distances[tour, after] - distances[before, after]
        return np.argsort(np.where(tour, -detours * rng.random(len(tour)), np.inf))[:15]

    def insert(look_at: int, by_regret: bool, tour: Ints, waiting: Ints) -> Solution:
        waiting = rng.permutation(waiting)
        tour = _insert_customers(distances, demands, tour, waiting, look_at, by_regret)
        return Solution(tour, round(tour_length(distances, tour), 9))

    repairs = [partial(insert, *way) for way in [(1, False), (99, False), (99, True)]]
    destroys = [partial(at_random, 15), partial(at_random, 45), worst]
    destroys += [partial(nearby, 15), partial(nearby, 45)]
    start = repairs[0](np.zeros(40, int), np.arange(1, CUSTOMERS + 1))
    return Problem(start, destroys, repairs, warmth=0.003)


def taillard(seed: int) -> Ints:
    """The processing times, by job and machine, from the generator of Taillard (1993)."""
    times = []
    for _ in range(MACHINES * JOBS):
        seed = seed * 16807 % (2**31 - 1)
        times.append(1 + 99 * seed // (2**31 - 1))
    return np.reshape(times, (MACHINES, JOBS)).T.copy()


@numba.njit(cache=True)
def _insert_job(times: Ints, order: Ints, job: int) -> tuple[Ints, int]:
    """Put it where the makespan is least, by way of the heads and tails of the schedule."""
    n, m = len(order), times.shape[1]
    heads, tails = np.zeros((n + 1, m + 1), np.int64), np.zeros((n + 1, m + 1), np.int64)
    for i in range(n):
        for j in range(m):
            heads[i + 1, j + 1] = max(heads[i, j + 1], heads[i + 1, j]) + times[order[i], j]
            a, b = n - 1 - i, m - 1 - j
            tails[a, b] = max(tails[a + 1, b], tails[a, b + 1]) + times[order[a], b]
    spans = np.zeros(n + 1, np.int64)
    for i in range(n + 1):
        end = 0
        for j in range(m):
            end = max(end, heads[i, j + 1]) + times[job, j]
            spans[i] = max(spans[i], end + tails[i, j])
    place = spans.argmin()
    return np.concatenate((order[:place], np.array([job]), order[place:])), spans[place]


def flow_shop(seed: int, rng: np.random.Generator) -> Problem:
    """Iterated greedy. The second repair goes on to move every job to its best place."""
    times = taillard(TAILLARD_SEEDS[seed % len(TAILLARD_SEEDS)])

    def greedy(order: Ints, jobs: Ints) -> Solution:
        for job in jobs:
            order, span = _insert_job(times, order, job)
        return Solution(order, span)

    def polished(order: Ints, jobs: Ints) -> Solution:
        solution = greedy(order, jobs)
        for job in rng.permutation(JOBS).tolist():
            solution = greedy(solution.items[solution.items != job], [job])
        return solution

    def at_random(count: int, order: Ints) -> Ints:
        return rng.permutation(JOBS)[:count]

    def adjacent(count: int, order: Ints) -> Ints:
        return rng.integers(JOBS - count + 1) + rng.permutation(count)

    destroys = [partial(way, count) for way in (at_random, adjacent) for count in (4, 15)]
    start = greedy(np.zeros(0, int), np.argsort(-times.sum(axis=1)))
    return Problem(start, destroys, [greedy, polished], warmth=0.002)


def covering(seed: int, rng: np.random.Generator) -> Problem:
    """Weighted set covering, with operators in NumPy."""
    covers = (rng.random((COLUMNS, ROWS)) < 0.03).astype(np.float32)
    covers[np.arange(ROWS), np.arange(ROWS)] = 1
    prices, by_row = rng.integers(10, 31, COLUMNS), covers.T.copy()

    def at_random(share: float, chosen: Ints) -> Ints:
        return rng.permutation(len(chosen))[: round(share * len(chosen))]

    def least_useful(chosen: Ints) -> Ints:
        alone = covers[chosen] @ (covers[chosen].sum(axis=0) == 1)
        return np.argsort(alone / prices[chosen] * rng.uniform(0.5, 1, len(chosen)))[:6]

    def greedy(noise: float, prune: bool, chosen: Ints, removed: Ints) -> Solution:
        bare, columns = ~covers[chosen].any(axis=0), chosen.tolist()
        gains, noisy = by_row[bare].sum(axis=0), prices * (1 + noise * rng.random(COLUMNS))
        while bare.any():
            columns.append((gains / noisy).argmax())
            covered = bare & (covers[columns[-1]] > 0)
            gains -= by_row[covered].sum(axis=0)
            bare ^= covered
        counts = covers[columns].sum(axis=0)
        for column in sorted(columns, key=prices.__getitem__, reverse=True) if prune else ():
            if (counts > covers[column]).all():
                counts -= covers[column]
                columns.remove(column)
        return Solution(np.array(columns), prices[columns].sum())

    destroys = [*(partial(at_random, share) for share in (0.1, 0.3, 0.7)), least_useful]
    repairs = [partial(greedy, *way) for way in [(0.0, False), (0.3, False), (0.3, True)]]
    return Problem(repairs[0](np.zeros(0, int), None), destroys, repairs, warmth=0.005)


def search(make: Callable[..., Problem], select: Callable[[], Any], seed: int) -> float:
    """Accept by annealing, which cools to a twentieth over the run's time."""
    rng = np.random.default_rng(seed)
    problem, alns = make(seed, rng), ALNS(rng)

    def destroy(way: Callable[[Ints], Ints], solution: Solution, _: Any) -> Solution:
        places = way(solution.items)
        return Solution(np.delete(solution.items, places), removed=solution.items[places])

    def used() -> float:
        return (time.process_time() - started) / SECONDS

    def accept(rng: np.random.Generator, best: Any, current: Solution, child: Solution) -> bool:
        temperature = problem.warmth * problem.start.cost / 20 ** used()
        return child.cost - current.cost <= temperature * rng.exponential()

    for i, way in enumerate(problem.destroys):
        alns.add_destroy_operator(lambda each, _, way=way: destroy(way, each, _), f"destroy {i}")
    for i, way in enumerate(problem.repairs):
        alns.add_repair_operator(
            lambda each, _, way=way: way(each.items, each.removed), f"repair {i}"
        )
    started = time.process_time()
    return alns.iterate(problem.start, select(), accept, lambda *_: used() > 1).best_state.cost


class _Drawn:
    """A selection scheme that draws from a rival which learns nothing."""

    def __init__(self, control: Control) -> None:
        drawn = control.sample_parameters(10_000)
        pairs = zip(drawn["destroy"].tolist(), drawn["repair"].tolist(), strict=True)
        self._pairs = itertools.cycle(pairs)

    def __call__(self, *_: Any) -> tuple[int, int]:
        return next(self._pairs)

    def update(self, *_: Any) -> None:
        pass


def _task(make: Callable[..., Problem], *counts: int) -> Task:
    roulette = partial(RouletteWheel, [25, 5, 1, 0], 0.8, *counts)  # As in the package's examples.
    ours = partial(AdaptiveSelect, *counts, clock=time.process_time)
    return Task(
        run=lambda control, seed: search(make, partial(_Drawn, control), seed),
        parameters={"destroy": Choice(range(counts[0])), "repair": Choice(range(counts[1]))},
        rule=("roulette wheel", None),
        own_arms={"rule": partial(search, make, roulette), "ratewise": partial(search, make, ours)},
        timed=True,
    )


TASKS = {
    "routing": _task(routing, 5, 3),
    "flow-shop": _task(flow_shop, 4, 2),
    "set-covering": _task(covering, 4, 3),
}
