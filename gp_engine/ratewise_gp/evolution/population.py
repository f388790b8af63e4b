"""Genomes together with their errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes


@dataclass(frozen=True, eq=False)
class Population:
    """Scored individuals. Every field but `steps` has an entry for each."""

    genomes: Genomes
    code: Genomes  # the genomes without the genes that cannot matter
    errors: Floats  # a row per individual; a column per case and output
    totals: Floats
    log_errors: Floats  # each row's mean of log(1 + error / error_scale)
    steps: int  # the work done to find the errors, as the scorer counts it

    def take(self, indices: Words) -> "Population":
        genomes = self.genomes.take(indices)
        code = genomes if self.code is self.genomes else self.code.take(indices)
        scores = self.errors[indices], self.totals[indices], self.log_errors[indices]
        return Population(genomes, code, *scores, self.steps)

    def replacing(self, chosen: NDArray[np.bool_], other: "Population", by: Words) -> "Population":
        """Put individual `by[i]` of `other` in each `chosen` place `i`."""
        indices = np.where(chosen, len(chosen) + by, np.arange(len(chosen)))
        return Population(
            (self.genomes + other.genomes).take(indices),
            (self.code + other.code).take(indices),
            np.where(chosen[:, None], other.errors[by], self.errors),
            np.where(chosen, other.totals[by], self.totals),
            np.where(chosen, other.log_errors[by], self.log_errors),
            self.steps,
        )
