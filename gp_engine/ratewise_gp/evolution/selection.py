"""The methods of parent selection, by name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Words
from ratewise_gp.evolution.lexicase import epsilon_lexicase, lexicase
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.settings import Settings

Selection = Callable[[Population, int, Settings, np.random.Generator], Words]
"""Returns the indices of `count` parents, in random order. An individual may be there often."""


def _lexicase(population: Population, count: int, _: Settings, rng: np.random.Generator) -> Words:
    return lexicase(population.errors, count, rng)


def _epsilon_lexicase(
    population: Population, count: int, _: Settings, rng: np.random.Generator
) -> Words:
    return epsilon_lexicase(population.errors, count, rng)


def _tournament(
    population: Population, count: int, settings: Settings, rng: np.random.Generator
) -> Words:
    """The lowest total error wins, among entrants that are drawn with replacement."""
    entrants = rng.integers(len(population.totals), size=(count, settings.tournament_size))
    winners: Words = entrants[np.arange(count), population.totals[entrants].argmin(axis=1)]
    return winners


SELECTIONS: dict[str, Selection] = {
    "lexicase": _lexicase,
    "epsilon-lexicase": _epsilon_lexicase,
    "tournament": _tournament,
}

# Any method can run on a sample of the cases, so this name is short for two settings.
_DOWNSAMPLED = "downsampled-lexicase"
_DEFAULT_DOWNSAMPLE = 0.1


def selection_names() -> list[str]:
    """Return all that a user may ask for."""
    return [*SELECTIONS, _DOWNSAMPLED]


def check_selection(name: str) -> None:
    if name not in selection_names():
        raise InvalidArgumentError(
            f"unknown selection {name!r}; choose from {', '.join(selection_names())}"
        )


def resolve_selection(settings: Settings, default: str) -> tuple[Selection, Settings]:
    """Return the method that is to run, and settings that name it, given the problem's default."""
    name = default if settings.selection is None else settings.selection
    check_selection(name)
    if name == _DOWNSAMPLED:
        name = "epsilon-lexicase" if default == "epsilon-lexicase" else "lexicase"
        settings = replace(settings, downsample=settings.downsample or _DEFAULT_DOWNSAMPLE)
    return SELECTIONS[name], replace(settings, selection=name)
