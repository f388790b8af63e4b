"""How a run is carried out."""

from dataclasses import dataclass

from ratewise import InvalidArgumentError
from ratewise_gp.evolution.genomes import MAX_GENES

UNLIMITED = 2**62  # generations

_LOWEST = {
    "population": 1,
    "generations": 0,
    "tournament_size": 1,
    "threads": 1,
    "simplification_steps": 0,
    "max_genes": 1,
    "max_seconds": 0,
    "checkpoint_seconds": 0,
}


@dataclass(frozen=True)
class Settings:
    """The defaults are the paper's."""

    population: int = 1000
    generations: int = 300  # after the initial one
    selection: str | None = None  # a name from `selection.py`; by default the problem's
    downsample: float | None = None  # the share of cases run per generation, with any selection
    tournament_size: int = 7
    variation: str = "umad"  # a name from `variation.py`
    threads: int | None = None  # by default all cores
    simplification_steps: int = 2000
    max_genes: int = MAX_GENES  # a longer child is replaced by its parent
    max_seconds: float | None = None
    checkpoint_seconds: float = 30.0

    def __post_init__(self) -> None:
        for name, lowest in _LOWEST.items():
            value = getattr(self, name)
            if value is not None and not value >= lowest:
                raise InvalidArgumentError(f"{name} must be at least {lowest}, not {value}")
        if self.max_genes > MAX_GENES:
            raise InvalidArgumentError(f"max_genes is at most {MAX_GENES}, not {self.max_genes}")
        if self.downsample is not None and not 0 < self.downsample <= 1:
            raise InvalidArgumentError(
                f"downsample must be above 0 and at most 1, not {self.downsample}"
            )
