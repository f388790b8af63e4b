"""`ratewise_gp.synthesize`."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any, Unpack

from ratewise import InvalidArgumentError
from ratewise_gp.evolution.loop import Result
from ratewise_gp.model import Model
from ratewise_gp.problems import catalog
from ratewise_gp.push.machine.state import MAX_STEPS
from ratewise_gp.push.problem import Cases, Output, Problem
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.push.rows import rows_of
from ratewise_gp.solving import Options, Run, Solution, check_count, held_out, is_built_in
from ratewise_gp.synthesis.examples import Signature, signature_of
from ratewise_gp.synthesis.genes import gene_pool
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.reading import Source, read_table

_CASES, _MOST_CASES = 200, 10_000
_STEP_LIMIT = 1000

_log = logging.getLogger(__name__)


def synthesize(
    examples: Source,
    *,
    constants: Iterable[Any] | None = None,
    types: Mapping[str, str] | None = None,
    test: Source | None = None,
    holdout: float | None = None,
    max_cases: int | None = None,
    step_limit: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Evolve a Push program that gives the outputs of some examples from their inputs.

    Args:
        examples: A built-in problem's name, a file (its path, or open), columns by name, or rows.
            The outputs are the columns output1, output2, ..., or else the last column.
        constants: Values that the program may need, beside those found in the examples.
        types: Push types by column, in place of the inferred ones. One output may be "print".
        test: More examples, used only to check the result.
        holdout: The share of the examples kept for that check. Default: 0.2, or 0 with `test`.
        max_cases: The most examples to train on; the others join the check. Default: 200.
        step_limit: The most steps in one run of a program. Default: 1,000.
        encoding: Of the files. Default: detected.
        decimal: Their decimal mark, "." or ",". Default: detected.
        header: Whether their first row holds names. Default: detected.
        sheet: The name of a workbook's sheet. Default: the first.

    Keyword Args:
        generations: The most to run. Default: 300.
        population: Children per generation. Default: 1,000.
        max_seconds: Start no generation after this long.
        selection: "lexicase", "epsilon-lexicase", "downsampled-lexicase" or "tournament".
        rates: "auto", "paper", "gesmr", "samr" or a fixed rate. The first two need a client.
            Default: "auto" with a client, 0.1 without.
        client: From `ratewise.connect` or `ratewise_service.embedded`.
        experiment: The run's name in the service. Default: a new one.
        seed: Makes the run repeatable, at any number of threads.
        threads: Default: one for each core.
        checkpoint: A file that the run is saved to as it goes, and resumes from if it exists.
        callback: Gets each generation's number, best error and geometric mean rate (NaN for the
            first). If it returns True the run stops.
    """
    run = Run(options, examples)
    shape = {"test": test, "holdout": holdout, "max_cases": max_cases, "step_limit": step_limit}
    if is_built_in(examples, catalog.SYNTHESIS, constants=constants, types=types, **shape):
        return _solve(run, catalog.load(str(examples), run.seed))[0]
    max_cases = _CASES if max_cases is None else max_cases
    step_limit = _STEP_LIMIT if step_limit is None else step_limit
    check_count("max_cases", max_cases, 1, _MOST_CASES)
    check_count("step_limit", step_limit, 1, MAX_STEPS)
    if isinstance(constants, str) or not isinstance(constants, Iterable | None):
        raise InvalidArgumentError(f"constants must be a list of values, not {constants!r:.80}")
    layout = Layout(
        encoding=encoding, decimal=decimal, header=header, sheet=sheet, literal=run.literal
    )
    table = read_table(examples, replace(layout, expected=["input1", "output1"]))
    signature = signature_of(table, types or {}, run.literal)
    columns = signature.inputs | signature.outputs
    rows = rows_of(table, columns)
    unseen = []
    if test is not None:
        unseen = rows_of(read_table(test, replace(layout, expected=[*columns])), columns)
    train, kept = _split(rows, len(signature.inputs), holdout, bool(unseen), max_cases, run.seed)
    problem = _problem(signature, train, kept + unseen, constants, int(step_limit))
    sides = (", ".join(map(": ".join, side.items())) for side in vars(signature).values())
    _log.info(f"{' -> '.join(sides)}; {len(set(problem.instructions))} kinds of instruction")
    solution, result = _solve(run, problem, [*signature.inputs], [*signature.outputs])
    if result.train_solved and not result.solved:
        _log.warning("The program fits the training examples only: more of them should help.")
    return solution


def _solve(
    run: Run, problem: Problem, inputs: Sequence[str] = (), outputs: Sequence[str] = ()
) -> tuple[Solution, Result]:
    programs = PushPrograms(problem)
    result = run.evolve(programs)
    program = programs.program(result.genome)
    # A limit is part of how a program works if it was right in spite of it, or always meets it.
    tested = problem.test.inputs[:_MOST_CASES] if problem.test and result.solved else []
    met = [limits for _, limits in program.run_watched([*problem.train.inputs, *tested])]
    usual = frozenset().union(*met) if result.train_solved else met[0].intersection(*met)
    model = Model._of_program(program, inputs, outputs, usual)
    return run.solution(programs, result, model, str(program)), result


def _split(
    rows: list[Any], inputs: int, holdout: float | None, has_test: bool, most: int, seed: int
) -> tuple[list[Any], list[Any]]:
    """Split at random. An example that is listed twice counts once, so none is on both sides."""
    distinct = list({repr(row): row for row in rows}.values())
    first: dict[str, Any] = {}
    for row in distinct:
        if (other := first.setdefault(repr(row[:inputs]), row)) is not row:
            raise InvalidArgumentError(
                f"no program fits the examples: the inputs {list(row[:inputs])!r:.80} give both"
                f" {list(other[inputs:])!r:.80} and {list(row[inputs:])!r:.80}"
            )
    rng = Random(seed)
    distinct.sort(key=lambda _: rng.random())  # unlike shuffle, the same in every Python
    for place in range(inputs):
        # An edge case, such as an empty list, cannot be guessed from the others: it must train.
        sizes = [_size(row[place]) for row in distinct]
        edges = {sizes.index(min(sizes)), sizes.index(max(sizes))}
        distinct = [distinct[i] for i in sorted(range(len(sizes)), key=lambda i: i not in edges)]
    count = min(most, len(distinct) - held_out(len(distinct), holdout, has_test))
    return distinct[:count], distinct[count:]


def _size(value: Any) -> Any:
    return len(value) if isinstance(value, Sequence) else value


def _problem(
    signature: Signature,
    train: Sequence[Any],
    test: Sequence[Any],
    constants: Iterable[Any] | None,
    step_limit: int,
) -> Problem:
    def cases(rows: Sequence[Any]) -> Cases:
        inputs = len(signature.inputs)
        return Cases([row[:inputs] for row in rows], [row[inputs:] for row in rows])

    instructions, pool = gene_pool(signature, cases(train), () if constants is None else constants)
    return Problem(
        name="examples",
        inputs=list(signature.inputs.values()),
        outputs=[
            Output(own, "rounded" if own == "float" else "") for own in signature.outputs.values()
        ],
        train=cases(train),
        test=cases(test) if test else None,
        instructions=instructions,
        constants=pool,
        max_initial_size=100,
        step_limit=step_limit,
    )
