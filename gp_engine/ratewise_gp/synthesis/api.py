"""`ratewise_gp.synthesize`."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any, Unpack

from ratewise import InvalidArgumentError
from ratewise_gp.problems import catalog
from ratewise_gp.push.language import PUSH
from ratewise_gp.push.machine.state import MAX_STEPS
from ratewise_gp.solving import Options, Run, Solution, check_count, held_out, is_built_in
from ratewise_gp.synthesis import push_runs, typed_runs
from ratewise_gp.synthesis.examples import signature_of
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.reading import Source, read_table
from ratewise_gp.tables.rows import rows_of
from ratewise_gp.typed.program import TYPED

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
    """Evolve a program that gives the outputs of some examples from their inputs.

    Args:
        examples: A built-in problem's name, a file (its path, or open), columns by name, or rows.
            The outputs are the columns output1, output2, ..., or else the last column.
        constants: Values that the program may need, beside those found in the examples.
        types: Types by column, in place of the inferred ones.
        test: More examples, used only to check the result.
        holdout: The share of the examples kept for that check. Default: 0.2, or 0 with `test`.
        max_cases: The most examples to train on; the others join the check. Default: 200.
        step_limit: The longest string, list or loop that the search tries, which also bounds the
            work of one run. Default: 1,000.
        encoding: Of the files. Default: detected.
        decimal: Their decimal mark, "." or ",". Default: detected.
        header: Whether their first row holds names. Default: detected.
        sheet: The name of a workbook's sheet. Default: the first.

    Keyword Args:
        generations: The most to run. Default: no limit, or 300 for a built-in problem.
        population: Children per generation. Default: 1,000.
        max_seconds: Start no generation after this long. Default: 60 for a user's examples,
            unless `generations` is given.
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
        return push_runs.solve(run, catalog.load(str(examples), run.seed))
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
    in_push = run.resumed == push_runs.NAME
    language = PUSH if in_push else TYPED
    signature = signature_of(table, types or {}, language, run.literal)
    columns = signature.inputs | signature.outputs
    rows = rows_of(table, columns, language)
    unseen = []
    if test is not None:
        tests = read_table(test, replace(layout, expected=[*columns]))
        unseen = rows_of(tests, columns, language)
    train, kept = _split(rows, len(signature.inputs), holdout, bool(unseen), max_cases, run.seed)
    sides = (", ".join(map(": ".join, side.items())) for side in vars(signature).values())
    _log.info(" -> ".join(sides))
    task = signature, train, kept + unseen, () if constants is None else constants, int(step_limit)
    if in_push:
        problem = push_runs.problem_of(*task)
        solution = push_runs.solve(run, problem, [*signature.inputs], [*signature.outputs])
    else:
        timed = options.get("generations") is None
        solution = typed_runs.solve(run, *task, timed=timed)
    if solution.best_error == 0 and not solution.solved:
        _log.warning(
            "The program fits the training examples, but not all the others. If those are right,"
            " more examples like them should help."
        )
    return solution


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
