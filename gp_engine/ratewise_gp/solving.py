"""What `synthesize` and `regress` share: the settings of a run, the run itself and its result."""

import math
import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from ratewise import Client, InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.evolution.breeding import Breeder
from ratewise_gp.evolution.checkpoint import peek
from ratewise_gp.evolution.loop import Generation, Result, evolve
from ratewise_gp.evolution.representation import Representation
from ratewise_gp.evolution.settings import UNLIMITED, Settings
from ratewise_gp.model import Model
from ratewise_gp.rates.schemes import rate_source, resolve_scheme, typical_rate
from ratewise_gp.tables.layout import RULES


class Options(TypedDict, total=False):
    """The keywords of a run, which `synthesize` describes. None stands for the default."""

    generations: int | None
    population: int | None
    max_seconds: float | None
    selection: str | None
    rates: str | float | None
    client: Client | None
    experiment: str | None
    seed: int | None
    threads: int | None
    checkpoint: str | os.PathLike[str] | None
    callback: Callable[[int, float, float], bool | None] | None
    _until: Callable[[Generation], bool]  # private: the bench's budget


@dataclass(frozen=True)
class Constant:
    """A fitted constant and its standard error, which is infinite if the data leave it open."""

    name: str
    value: float
    error: float

    def __str__(self) -> str:
        digits = self.digits
        value = np.format_float_scientific(self.value, digits - 1, unique=False, trim="-")
        error = f"{self.error:#.2g}".rstrip(".")
        if 1e-4 <= abs(self.value) < 1e6 and self.error < math.inf:
            decimals = max(0, digits - 1 - int(value.partition("e")[2]))
            value = f"{float(value):.{decimals}f}"
            error = f"{float(error):.{decimals}f}" if self.error >= 1e-4 else error
        return f"{self.name} = {value} +/- {error}"

    @property
    def digits(self) -> int:
        """How many significant digits reach down to the second of the error."""
        if not (self.value and self.error < math.inf):
            return 4
        error = max(float(f"{self.error:.2g}"), 1e-13 * abs(self.value))
        return max(1, math.floor(math.log10(abs(self.value))) - math.floor(math.log10(error)) + 2)


@dataclass(frozen=True)
class Drawing:
    """What a table's plot shows. The last four are for formulas of a single input."""

    target: str
    observed: Floats
    is_held_out: NDArray[np.bool_]
    predicted: dict[str, Floats]  # by the formula's label
    input: str | None = None
    x: Floats | None = None
    grid: Floats | None = None
    curves: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A formula on the front of size against error, or the user's own.

    Attributes:
        size: Its operators, inputs and numbers. `regress(..., pick=size)` makes it the result.
        error: Its RMSE on the training rows.
        test_error: The same on the test rows, if there are any.
        form: The formula with a name for each fitted constant.
        constants: Those, each with its `name`, `value` and standard `error`.
    """

    size: int
    formula: str
    error: float
    test_error: float | None
    model: Model = field(repr=False)
    form: str | None = None
    constants: tuple[Constant, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The best program of a run, how good it is, and what it took.

    Attributes:
        model: Runs the result on new inputs, and saves it.
        program: The simplified program, written as Push.
        solved: It is right on every training case and every test case.
        tested: There were test cases. Without any, `solved` says only that the program fits.
        best_error: Its error on the training cases: their sum, or for a table the RMSE.
        test_error: The same on the test cases, which evolution never saw. None if there are none.
        rates: The scheme that ran.
        seed: Repeats the run.
        interrupted: Ctrl-C or the callback ended the run.
        python: For a user's examples, the program as a Python module that defines `solve`. It has
            been run on all the examples, and gives what `model` gives.
        train_right: For a user's examples, on how many of the training cases the program is right.
        test_right: The same for the test cases.
        mistakes: A few of the examples on which it is wrong, each as its `inputs`, what was
            `expected` and the `outputs` that it gave, with None for a missing one.
        sure: For a user's examples: it is solved, and there are no `doubts` and no `slips`.
        doubts: The inputs on which it may be wrong: rows that were filled, or if there are none,
            likely inputs. Each has its `row` (None for a likely input), its `inputs`, a `reason`,
            and the `answers` of programs that fit about equally well, with the result's first.
        slips: The examples that look mistyped, each as its `row`, its `inputs`, what was `expected`
            and the `outputs` that the other examples suggest.
        filled: For each row whose outputs were empty, its `row`, `inputs` and `outputs`.
        formula: From `regress`, the result as algebra.
        linear_error: For a table, the RMSE of a linear fit on the training rows.
        linear_test_error: The same on the test rows.
        front: For a table, the best formulas of several sizes, from the smallest up.
        form: For a table, the formula with a name for each fitted constant.
        constants: Those, each with its `name`, `value` and standard `error`.
        fitted_cases: How many of a table's rows chose the formula and tuned its constants.
        given: The fit of the formula that was passed as `formula`.
        outliers: The numbers of the table's rows that were left out as outliers.
    """

    model: Model
    program: str
    solved: bool
    best_error: float
    test_error: float | None
    train_cases: int
    test_cases: int
    generations: int
    seconds: float
    push_steps: int
    rates: str | float
    seed: int
    interrupted: bool
    tested: bool = False
    python: str | None = None
    train_right: int | None = None
    test_right: int | None = None
    mistakes: tuple[dict[str, list[Any]], ...] = ()
    sure: bool | None = None
    doubts: tuple[dict[str, Any], ...] = ()
    slips: tuple[dict[str, Any], ...] = ()
    filled: tuple[dict[str, Any], ...] = ()
    formula: str | None = None
    linear_error: float | None = None
    linear_test_error: float | None = None
    front: tuple[Candidate, ...] = ()
    form: str | None = None
    constants: tuple[Constant, ...] = ()
    fitted_cases: int = 0
    given: Candidate | None = None
    outliers: tuple[int, ...] = ()
    _points: Drawing | None = field(default=None, repr=False, compare=False)


class Run:
    """Checked options, for one call of `evolve` and then one of `solution`.

    Without a seed it takes the checkpoint's, or else draws one.

    Attributes:
        reading: The version of the rules for reading tables, which a checkpoint keeps.
        literal: The checkpoint's run read its table without guesses, so this one must too.
        resumed: The name of that run's representation, if there is a checkpoint.
        remembered: The state of that run's breeder.
    """

    def __init__(self, options: Options, source: object) -> None:
        self._problem = _name_of(source)
        for name in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        for name in ("generations", "population", "threads", "seed"):
            if (count := options.get(name)) is not None:
                check_count(name, count, 0)
        if not isinstance(options.get("max_seconds") or 0, Real):
            raise InvalidArgumentError("max_seconds must be a number")
        self._options = options
        self._scheme = resolve_scheme(options.get("rates"), "mutation-rate", options.get("client"))
        file, seed = options.get("checkpoint"), options.get("seed")
        self._checkpoint = None if file is None else Path(file)
        saved, self.remembered = peek(self._checkpoint)
        seed = saved.get("seed") if seed is None else seed
        self.seed = secrets.randbelow(10**9) if seed is None else int(seed)
        self.reading = saved.get("reading of tables", RULES)
        self.literal, self.resumed = self.reading == 1, saved.get("problem")

    def evolve(
        self,
        representation: Representation,
        defaults: Settings | None = None,
        shown: Callable[[float], float] = float,
        until: Callable[[Generation], bool] = lambda _: False,
        breeding: type[Breeder] = Breeder,
    ) -> Result:
        """Run the loop with these options. The callback gets each error as `shown` converts it.

        A true value from `until` ends the run, which then does not count as interrupted.
        """
        done = False
        options = self._options
        names = ("generations", "population", "max_seconds", "selection", "threads")
        given = {name: options.get(name) for name in names if options.get(name) is not None}
        settings = replace(defaults or Settings(), **given)  # type: ignore[arg-type]
        rates = rate_source(
            self._scheme,
            kind="mutation-rate",
            population=settings.population,
            children=settings.population,
            generations=None if settings.generations == UNLIMITED else settings.generations,
            seed=self.seed,
            client=options.get("client"),
            experiment=options.get("experiment"),
            problem=self._problem,
            group=breeding.children_per_rate,
        )

        def tell(now: Generation) -> bool | None:
            nonlocal done
            done = ("_until" in options and options["_until"](now)) or until(now)
            callback = options.get("callback")
            rate = typical_rate(now.rates) if len(now.rates) else math.nan
            return (callback and callback(now.number, shown(now.best_error), rate)) or done

        result = evolve(
            representation,
            rates,
            settings,
            seed=self.seed,
            on_generation=tell,
            checkpoint=self._checkpoint,
            binding={"rate scheme": self._scheme, "reading of tables": self.reading},
            breeding=breeding,
        )
        return replace(result, interrupted=result.interrupted and not done)

    def solution(
        self, representation: Representation, result: Result, model: Model, program: str
    ) -> Solution:
        """Put the result of `evolve` together with what the caller made of its genome."""
        return Solution(
            model=model,
            program=program,
            solved=result.solved,
            best_error=result.best_error,
            test_error=result.test_error,
            train_cases=representation.train.cases,
            test_cases=representation.test.cases if representation.test else 0,
            generations=result.generations,
            seconds=result.seconds,
            push_steps=int(result.steps),
            rates=self._scheme,
            seed=self.seed,
            interrupted=result.interrupted,
            tested=representation.test is not None,
        )


def _name_of(source: object) -> str:
    """Return a built-in problem's name or a file's, for naming an experiment."""
    is_path = isinstance(source, str | os.PathLike)
    name = source if is_path else getattr(source, "name", None)
    known = isinstance(name, str | os.PathLike) and name != "-"
    return (Path(str(name)).name if known else "") or "data"


def check_count(name: str, value: object, lowest: int, highest: float = math.inf) -> None:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        end = "up" if highest == math.inf else f"to {highest}"
        raise InvalidArgumentError(
            f"{name} must be a whole number from {lowest} {end}, not {value!r}"
        )


def is_built_in(source: object, names: tuple[str, ...], **for_files: object) -> bool:
    """Tell a problem's name from data. `for_files` are the arguments that only data can have."""
    if not isinstance(source, str):
        return False
    if source not in names:
        if source == "-" or os.access(source, os.F_OK):
            return False
        raise InvalidArgumentError(
            f"{source!r:.200} is neither a file nor a built-in problem: {', '.join(names)}"
        )
    for name, value in for_files.items():
        if value is not None:
            raise InvalidArgumentError(f"{name} is for your own data, and {source} is built in")
    return True


def held_out(rows: int, holdout: float | None, has_test: bool) -> int:
    """Return how many rows to keep from training: by default a fifth, or none beside a test set."""
    if holdout is None:
        return 0 if has_test else rows // 5
    if not (isinstance(holdout, Real) and 0 <= holdout < 1):
        raise InvalidArgumentError(f"holdout must be at least 0 and below 1, not {holdout!r}")
    return min(rows - 1, math.ceil(round(rows * holdout, 6)))
