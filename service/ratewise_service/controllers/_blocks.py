"""Cuts the stream of outcomes into equal blocks, so that their batching makes no difference."""

from collections.abc import Iterator

import numpy as np

from ratewise_service.controllers.base import Floats


class Blocks:
    """A buffer with one column per outcome, and one row for each thing known about an outcome."""

    def __init__(self, rows: int, size: int) -> None:
        self.size = size
        self.buffer = np.zeros((rows, size))
        self.outcomes = 0
        """How many were taken in all. While a block is yielded, up to that block's end."""

    def fill(self, *rows: Floats) -> Iterator[Floats]:
        """Take a batch, and yield the buffer each time that it is full."""
        done, total = 0, len(rows[0])
        while done < total:
            held = self.outcomes % self.size
            count = min(self.size - held, total - done)
            for index, row in enumerate(rows):
                self.buffer[index, held : held + count] = row[done : done + count]
            done += count
            self.outcomes += count
            if held + count == self.size:
                yield self.buffer

    @property
    def waiting(self) -> Floats:
        """A view of the outcomes in the block that is not full yet."""
        return self.buffer[:, : self.outcomes % self.size]
