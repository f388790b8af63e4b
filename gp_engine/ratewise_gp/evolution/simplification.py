"""Automatic simplification: drop genes for as long as the training error does not rise."""

import numpy as np

from ratewise_gp._arrays import Words
from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes

_ROUNDING = 1e-9  # a shorter formula may round differently
_LONGEST_STRETCH = 8
_MOST_SCATTERED = 4


def simplify(
    genome: Words, evaluate: Evaluator, threshold: float, steps: int, rng: np.random.Generator
) -> Words:
    """Try `steps` random deletions. A genome within `threshold` stays within it."""
    if steps == 0:
        return genome
    current = evaluate(Genomes.of([genome]))
    error = current.totals[0]
    bound = error * (1 + _ROUNDING) + max(threshold, 0.0) * _ROUNDING
    bound = min(bound, threshold) if error <= threshold else bound
    tried: set[bytes] = set()
    for _ in range(steps):
        genome = current.code[0]
        if len(genome) == 0:
            break
        shorter = np.delete(genome, _doomed(len(genome), rng))
        if shorter.tobytes() not in tried:
            tried.add(shorter.tobytes())
            trial = evaluate(Genomes.of([shorter]), known=current)
            current = trial if trial.totals[0] <= bound else current
    return current.code[0]


def _doomed(size: int, rng: np.random.Generator) -> Words:
    """Choose a stretch of genes, or a few from anywhere: some can only go together."""
    if rng.random() < 0.5:
        begin = int(rng.integers(size))
        return np.arange(begin, min(size, begin + 1 + int(rng.integers(_LONGEST_STRETCH))))
    return rng.integers(size, size=1 + int(rng.integers(_MOST_SCATTERED)))
