"""Iterated local search: a kick, then a descent. The budget counts the moves that descents test."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from benchmarks.optimizers.problems import cities, couplings, tour_length
from benchmarks.optimizers.rivals import Fixed
from benchmarks.optimizers.task import Columns, Control, Floats, Ints, Task
from ratewise import Choice, Range

CITIES, SITES, SPINS = 200, 49, 300
KICKS = ["double-bridge", "reverse-three", "shuffle-a-stretch", "move-five", "restart"]


def iterate(
    control: Control,
    start: tuple[np.ndarray, float, int],
    kick_and_descend: Callable[[np.ndarray, Any], tuple[np.ndarray, float, int]],
    work: float,
    slack: float = 0.0,
) -> float:
    """Accept a local optimum that is at most `slack` worse than the current one."""
    state, error, _ = start
    best = error
    while work > 0:
        used = control.sample_parameters(1)
        (values,) = used.values()
        child, child_error, cost = kick_and_descend(state, values[0])
        control.report(used, parent_errors=[error], child_errors=[child_error], costs=[cost])
        work -= cost
        if child_error <= error + slack:
            state, error, best = child, child_error, min(best, child_error)
    return best


class VariableNeighbourhood(Fixed):
    """Strengthens the kick after each failure, and returns to the weakest after a success."""

    def __init__(self, name: str, strengths: Floats) -> None:
        super().__init__({name: strengths[0]})
        self._name, self._strengths, self._failures = name, strengths, 0

    def learn(self, used: Columns, gains: Floats) -> None:
        self._failures = 0 if gains[0] > 0 else (self._failures + 1) % len(self._strengths)
        self.setting[self._name] = self._strengths[self._failures]


@numba.njit(cache=True)
def _two_opt(distances: Floats, tour: Ints) -> int:
    n, work, improved = len(tour), 0, True
    while improved:
        improved = False
        for i in range(n - 1):
            for j in range(i + 1, n - (i == 0)):
                a, b, c, d = tour[i - 1], tour[i], tour[j], tour[(j + 1) % n]
                work += 1
                if distances[a, c] + distances[b, d] < distances[a, b] + distances[c, d] - 1e-12:
                    for k in range((j - i + 1) // 2):
                        tour[i + k], tour[j - k] = tour[j - k], tour[i + k]
                    improved = True
    return work


def _kick(tour: Ints, kick: str, rng: np.random.Generator) -> Ints:
    tour = tour.copy()
    if kick == "double-bridge":
        a, b, c, d = np.split(tour, np.sort(rng.choice(CITIES - 1, 3, replace=False)) + 1)
        return np.concatenate([a, d, c, b])
    if kick == "reverse-three":
        for i, j in np.sort(rng.integers(CITIES + 1, size=(3, 2))):
            tour[i:j] = tour[i:j][::-1]
    elif kick == "shuffle-a-stretch":
        rng.shuffle(tour[rng.integers(CITIES - 14) :][:15])
    elif kick == "move-five":
        places = rng.choice(CITIES, 5, replace=False)
        tour[places] = tour[np.roll(places, 1)]
    else:
        rng.shuffle(tour)
    return tour


def search_tours(control: Control, seed: int) -> float:
    rng = np.random.default_rng(seed)
    distances = cities(CITIES, rng)

    def step(tour: Ints, kick: str) -> tuple[Ints, float, int]:
        tour = _kick(tour, kick, rng)
        work = _two_opt(distances, tour)
        return tour, round(tour_length(distances, tour), 9), work

    return iterate(control, step(np.arange(CITIES), "restart"), step, work=1.5e7)


@numba.njit(cache=True)
def _exchange(flows: Floats, distances: Floats, sites: Ints) -> int:
    n, work, improved = len(sites), 0, True
    while improved:
        improved = False
        for i in range(n):
            for j in range(i):
                change = 0.0
                for k in range(n):
                    if k != i and k != j:
                        nearer = distances[sites[j], sites[k]] - distances[sites[i], sites[k]]
                        change += (flows[i, k] - flows[j, k]) * nearer
                work += 1
                if change < 0:
                    sites[i], sites[j] = sites[j], sites[i]
                    improved = True
    return work


def search_assignments(control: Control, seed: int) -> float:
    """Quadratic assignment on a grid, with sparse flows. A kick shuffles some facilities."""
    rng = np.random.default_rng(seed)
    grid = np.array(np.divmod(np.arange(SITES), 7), float).T
    distances = np.abs(grid[:, None] - grid).sum(axis=2)
    flows = np.ceil(5 * np.abs(couplings(SITES, 0.6, rng)))

    def step(sites: Ints, size: float) -> tuple[Ints, float, int]:
        sites, places = sites.copy(), rng.permutation(SITES)[: round(size)]
        sites[places] = sites[np.roll(places, 1)]
        work = _exchange(flows, distances, sites)
        return sites, float((flows * distances[sites][:, sites]).sum()), work

    return iterate(control, step(np.arange(SITES), SITES), step, work=6e5)


@numba.njit(cache=True)
def _flip_downhill(weights: Floats, spins: Floats, fields: Floats) -> int:
    work = 0
    while True:
        work += len(spins)
        i = np.argmax(spins * fields)
        if spins[i] * fields[i] <= 0:
            return work
        spins[i] *= -1
        for j in range(len(spins)):
            fields[j] += 2 * spins[i] * weights[i, j]


def search_spins(control: Control, seed: int) -> float:
    """A kick flips a share of the spins. Slightly worse optima are accepted too."""
    rng = np.random.default_rng(seed)
    weights = couplings(SPINS, 0.03, rng)

    def step(spins: Floats, share: float) -> tuple[Floats, float, int]:
        spins = spins.copy()
        spins[rng.permutation(SPINS)[: round(share * SPINS)]] *= -1
        fields = weights @ spins
        work = _flip_downhill(weights, spins, fields) + 10 * SPINS  # With that of the fields.
        return spins, round(spins @ fields / 2, 6), work

    return iterate(control, step(np.ones(SPINS), 0.5), step, work=2e6, slack=2.0)


TASKS = {
    "tour": Task(
        run=search_tours, parameters={"kick": Choice(KICKS)}, customary={"kick": "double-bridge"}
    ),
    "assignment": Task(
        run=search_assignments,
        parameters={"size": Range(2, SITES, "linear")},
        kind="step-size",
        customary={"size": SITES // 3},
        rule=(
            "variable neighbourhood",
            lambda rng: VariableNeighbourhood("size", np.arange(3, 45)),
        ),
    ),
    "spin-glass": Task(
        run=search_spins,
        parameters={"share": Range(0.005, 0.5)},
        kind="mutation-rate",
        customary={"share": 0.1},
        far={"share": 0.01},
        rule=(
            "variable neighbourhood",
            lambda rng: VariableNeighbourhood("share", np.linspace(0.02, 0.4, 20)),
        ),
    ),
}
