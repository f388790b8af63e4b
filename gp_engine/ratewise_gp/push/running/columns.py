"""Programs of float arithmetic, run on whole columns of inputs."""

import numpy as np
from numpy.typing import ArrayLike

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.push.machine.items import MAX_DEPTH, MAX_NUMBER, MIN_FLOAT
from ratewise_gp.push.running import vectorised


def as_columns(rows: ArrayLike, inputs: int) -> Floats:
    """Turn a row per case into a row per input, as programs see the values."""
    table = np.asarray(rows, dtype=np.float64)
    if table.ndim != 2 or table.shape[1] != inputs:
        raise InvalidArgumentError(
            f"expected rows of {inputs} inputs, not an array of shape {table.shape}"
        )
    for row, column in np.argwhere(~(np.abs(table) <= MAX_NUMBER))[:1]:
        raise InvalidArgumentError(
            f"row {row + 1}, input {column + 1}: {table[row, column]} is beyond the limits of "
            f"-{MAX_NUMBER} to {MAX_NUMBER}"
        )
    return np.ascontiguousarray(np.where(np.abs(table) < MIN_FLOAT, 0.0, table).T)


def live_code(genomes: Genomes, step_limit: int) -> Genomes:
    """Return the postfix code of each genome's top float."""
    code, offsets = np.empty_like(genomes.genes), np.empty_like(genomes.offsets)
    vectorised.reduce_to_live(genomes.genes, genomes.offsets, step_limit, code, offsets)
    return Genomes(code[: offsets[-1]], offsets)


def predict(code: Genomes, columns: Floats, chosen: Words | None = None) -> Floats:
    """Run `live_code` (or its `chosen` programs) and return a row for each; NaN is no output."""
    chosen = np.arange(len(code)) if chosen is None else chosen
    results = np.empty((len(chosen), columns.shape[1]))
    stack = np.empty(MAX_DEPTH * vectorised.LANES)
    vectorised.evaluate(code.genes, code.offsets, chosen, columns, stack, results)
    return results
