"""Telling a freshly initialized network from one that has something to lose."""

import numpy as np
from torch import Tensor
from torch.optim import Optimizer

from ratewise._pytorch.sample import Sample, evenly, on_host
from ratewise._training.statistics import Floats

_UNIFORM_KURTOSIS = 2.1
"""A uniform distribution has 1.8. Trained weights have about 3, or more."""

_MAJORITY, _ADAPTED = 2 / 3, 1 / 5


def is_untrained(optimizer: Optimizer, parameters: list[Tensor]) -> bool:
    """Whether most matrices are still uniform, or most biases and gains still constant.

    Training leaves neither. In doubt the answer is no, which errs towards a lower rate.
    """

    def values(tensors: list[Tensor]) -> list[Floats]:
        if not tensors:
            return []
        sample = Sample(evenly(tensors), 4096)
        return np.split(on_host(sample.read(optimizer))[0], np.cumsum(sample.counts)[:-1])

    matrices = values([p for p in parameters if p.dim() > 1])
    vectors = values([p for p in parameters if p.dim() == 1 and len(p) > 1])
    if sum(not x.any() for x in matrices) > _ADAPTED * len(matrices) > _ADAPTED:
        return False  # Adapters, such as LoRA's, start at 0 so as to leave a trained network alone.
    uniform = sum(np.mean(x**4) < _UNIFORM_KURTOSIS * np.mean(x**2) ** 2 for x in matrices)
    constant = sum(x.min() == x.max() for x in vectors)
    return bool(uniform > _MAJORITY * len(matrices) or constant > _MAJORITY * len(vectors))
