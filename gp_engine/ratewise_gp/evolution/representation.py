"""All that the loop knows about what its genomes mean."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.gene_pool import GenePool
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.workers import Task, Workers


class Scorer(Protocol):
    """Measures the errors of genomes on one set of cases.

    For each batch of genomes the evaluator calls `code`, makes a table of errors that is `width`
    wide, and calls `task`. Several threads then call that task at once, each with other rows.

    Attributes:
        cases: How many there are.
        penalty: The error that takes the place of one that is NaN or infinite.
        error_scale: c in the log(1 + error / c) of `Population.log_errors`.
        runs_per_task: So many runs of a genome on a case are worth a call, yet few enough to
            share out.
    """

    cases: int
    penalty: float
    error_scale: float
    runs_per_task: int

    def code(self, genomes: Genomes) -> Genomes:
        """Drop genes that cannot matter. Genomes with equal code are scored only once."""

    def width(self, cases: int) -> int:
        """Return how many errors a genome has on that many cases."""

    def task(self, code: Genomes, cases: Words, errors: Floats) -> Task:
        """Return a task that fills rows of `errors`, for these cases, and counts its steps."""


class Representation(ABC):
    """One problem's genomes: what they are made of, how good they are, and how they are stored.

    The loop sees a genome as a row of 64-bit words, and uses a representation in this order:

    1. It draws the first genomes from `pool`, or reads a checkpoint with `from_json`.
    2. In each generation it selects parents and varies them. It passes the new genomes through
       `develop`, scores them with `train`, and tells the rate source their `rewards`.
    3. Now and then it writes a checkpoint with `to_json`.
    4. It simplifies the best genome, scores it with `test`, and returns it for the caller to read.

    A representation keeps no state that changes during a run, and draws only from the generator
    that it is given. That is why a run can be repeated and resumed.

    Attributes:
        name: The problem's, for checkpoints and their error messages.
        pool: Where new genes come from, unless the run has a breeder of its own.
        train: Scores the cases that evolution sees.
        test: Scores those that only check the result, if there are any.
        threshold: The highest sum of training errors that counts as a solution.
        selection: The selection method of a run whose settings name none.
        lowest_reward: A child whose reward is lower gives its place to its parent.
    """

    name: str
    pool: GenePool
    train: Scorer
    test: Scorer | None
    threshold: float
    selection: str
    lowest_reward: float

    @abstractmethod
    def develop(self, genomes: Genomes, workers: Workers, rng: np.random.Generator) -> Genomes:
        """Return what new genomes become before they are scored. Their descendants inherit it."""

    @abstractmethod
    def rewards(self, population: Population, parents: Words, children: Population) -> Floats:
        """Return how much better each child is than its parent, an index into `population`."""

    @abstractmethod
    def description(self) -> Any:
        """Return the cases and genes as JSON values or arrays. A checkpoint keeps their digest."""

    @abstractmethod
    def to_json(self, genes: Words) -> list[Any]:
        """Return genes in a form that later releases can read, whatever their words become."""

    @abstractmethod
    def from_json(self, genes: list[Any]) -> Words:
        """Undo `to_json`."""
