"""What to run: names of problems and schemes, and the order of the jobs."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ratewise import InvalidArgumentError
from ratewise_gp.bench.example_files import constants_by_file
from ratewise_gp.problems.functions import DIMENSIONS, FUNCTIONS, PAPER_FUNCTIONS, Function
from ratewise_gp.rates.schemes import CONTROLLERS, parse_scheme

UNBUDGETED = "auto-no-budget"
"""The scheme `auto`, not told how long the run will be."""

LANDSCAPE = "landscape"
"""A run at rate 0.1 that also scores five fixed rates in each generation (section 4.2.1)."""

_MOST_SEEDS = 100_000
_FUNCTION = re.compile(r"(?P<name>[a-z-]+)(:(?P<dimensions>[1-9][0-9]*))?(?P<rotated>:rotated)?")


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run. A setting of None is the paper's."""

    problem: str
    scheme: str
    seed: int
    generations: int | None = None
    population: int | None = None
    selection: str | None = None
    # For a file of examples alone.
    max_seconds: float | None = None  # of CPU time
    max_executions: int | None = None
    constants: str | None = None  # a JSON list

    @property
    def label(self) -> str:
        """The problem, with each setting that is not the paper's."""
        names = ("generations", "population", "selection", "max_seconds", "max_executions")
        settings = [f"{name} {x}" for name in names if (x := getattr(self, name))]
        return ", ".join([self.problem, *settings, *["with constants"] * bool(self.constants)])

    @property
    def needs_service(self) -> bool:
        return self.scheme in (*CONTROLLERS, UNBUDGETED)

    def __str__(self) -> str:
        return f"{self.problem}, {self.scheme}, seed {self.seed}"


@dataclass(frozen=True)
class FunctionVariant:
    """A test function as the bench names it: NAME[:DIMENSIONS][:rotated]."""

    name: str
    dimensions: int
    rotated: bool

    def function(self) -> Function:
        plain = FUNCTIONS[self.name]
        return plain.rotated(self.dimensions) if self.rotated else plain


def function_variant(problem: str) -> FunctionVariant | None:
    """Return None if the name is not that of a test function."""
    match = _FUNCTION.fullmatch(problem)
    if match is None or match["name"] not in FUNCTIONS:
        return None
    dimensions = int(match["dimensions"] or DIMENSIONS)
    return FunctionVariant(match["name"], dimensions, bool(match["rotated"]))


def plan(
    problems: Iterable[str],
    schemes: Iterable[str],
    seeds: Sequence[int],
    generations: int | None = None,
    population: int | None = None,
    selection: str | None = None,
    *,
    max_seconds: float | None = None,
    max_executions: int | None = None,
    constants: Path | None = None,
) -> list[Job]:
    """List the jobs seed by seed, so that a bench stopped early is still a balanced sample."""
    names = dict.fromkeys(name for problem in problems for name in _expand(problem))
    canonical = dict.fromkeys(map(canonical_scheme, schemes))
    for name in names:
        unfit = [LANDSCAPE] if function_variant(name) else ["lamr"]
        unfit += [LANDSCAPE, UNBUDGETED] * is_file(name)
        if refused := [scheme for scheme in unfit if scheme in canonical]:
            raise InvalidArgumentError(f"the scheme {refused[0]} does not apply to {name}")
        if not is_file(name) and (max_seconds or max_executions or constants):
            raise InvalidArgumentError(
                f"budgets and constants are for files of examples, and {name} is built in"
            )
        if selection is not None:
            _check_selection(selection, name)
    job = partial(Job, generations=generations, population=population, selection=selection)
    job = partial(job, max_seconds=max_seconds, max_executions=max_executions)
    given = constants_by_file(constants, names) if constants else {}
    return [
        job(problem=name, scheme=scheme, seed=seed, constants=given.get(name))
        for seed in seeds
        for name in names
        for scheme in canonical
    ]


def is_file(problem: str) -> bool:
    """Tell a file of examples from a built-in problem, which comes first if both have a name."""
    if function_variant(problem):
        return False
    from ratewise_gp.problems.catalog import REGRESSION, SYNTHESIS

    return problem not in (*REGRESSION, *SYNTHESIS)


def parse_seeds(text: str) -> range:
    """Read a count, which starts at seed 0, or FIRST-LAST."""
    match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", text.strip())
    if match:
        seeds = range(int(match[1]), int(match[2]) + 1) if match[2] else range(int(match[1]))
        if 0 < len(seeds) <= _MOST_SEEDS:
            return seeds
    raise InvalidArgumentError(
        f"seeds must be a count such as 10 or a range such as 10-19, of at most {_MOST_SEEDS:,}"
        f" seeds: {text!r}"
    )


def _expand(problem: str) -> Iterable[str]:
    if problem == "functions":
        return PAPER_FUNCTIONS
    if function_variant(problem):
        return [problem]
    from ratewise_gp.problems.catalog import REGRESSION, SYNTHESIS

    groups = {"nguyen": REGRESSION, "synthesis": SYNTHESIS}
    if problem in groups:
        return groups[problem]
    if problem in (*REGRESSION, *SYNTHESIS) or os.path.isfile(problem):  # noqa: PTH113 (never raises)
        return [problem]
    raise InvalidArgumentError(
        f"there is no problem {problem!r}, nor such a file. There are: {', '.join(FUNCTIONS)}"
        f" (each with an optional :DIMENSIONS and :rotated), {', '.join(REGRESSION + SYNTHESIS)},"
        " and the groups functions, nguyen and synthesis"
    )


def _check_selection(selection: str, problem: str) -> None:
    if function_variant(problem):
        raise InvalidArgumentError(f"selection is for Push problems, and {problem} is a function")
    from ratewise_gp.evolution.selection import check_selection

    check_selection(selection)


def canonical_scheme(scheme: str) -> str:
    """Give 0.10 and 1e-1 one name, so that a resumed bench knows them for the same."""
    scheme = scheme.strip()
    return scheme if scheme in (UNBUDGETED, LANDSCAPE) else str(parse_scheme(scheme))
