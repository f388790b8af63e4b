"""`ratewise_gp.synthesize`."""

import logging
import os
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
from ratewise_gp.synthesis.blanks import EMPTY
from ratewise_gp.synthesis.examples import Row, Task, read_examples, rows_of
from ratewise_gp.synthesis.filling import checked_path, write_filled
from ratewise_gp.synthesis.representation import FEW
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.reading import Source, read_table
from ratewise_gp.typed.program import TYPED

_CASES, _MOST_CASES = 200, 10_000
_STEP_LIMIT = 1000

_log = logging.getLogger(__name__)


def synthesize(
    examples: Source,
    *,
    target: str | None = None,
    fill: str | os.PathLike[str] | None = None,
    empty: str | None = None,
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
    """Find a program that gives the outputs of some examples from their inputs.

    The result says how `sure` it is, and has the outputs of any rows in which they were empty.

    Examples:
        >>> rows = [("Ann Lee", "Lee, A."), ("Bo Chen", "Chen, B."), ("Eva Roux", "Roux, E.")]
        >>> synthesize([*rows, ("Tom Hart", None)]).filled[0]["outputs"]
        ['Hart, T.']

    Args:
        examples: A built-in problem's name, a file (its path, or open), columns by name, or rows.
            The outputs are the columns output1, output2, ..., or else the last column.
        target: The name of the output column, in place of that rule.
        fill: A file to write the table to, with its empty outputs filled in and a column that
            marks the rows in doubt. Its suffix is .csv, .tsv or .jsonl.
        empty: What an empty text is in an output: the "answer", or "missing". Default: detected.
        constants: Values that the program may need, beside those found in the examples.
        types: Types by column, in place of the inferred ones.
        test: More examples, used only to check the result.
        holdout: The share of the examples kept for that check. Default: 0.2, or 0 with `test`
            or with fewer than ten examples.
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
    cells = {"types": types, "target": target, "empty": empty, "fill": fill}
    if is_built_in(examples, catalog.SYNTHESIS, constants=constants, **cells, **shape):
        return push_runs.solve(run, catalog.load(str(examples), run.seed))
    max_cases = _CASES if max_cases is None else max_cases
    step_limit = _STEP_LIMIT if step_limit is None else step_limit
    check_count("max_cases", max_cases, 1, _MOST_CASES)
    check_count("step_limit", step_limit, 1, MAX_STEPS)
    if isinstance(constants, str) or not isinstance(constants, Iterable | None):
        raise InvalidArgumentError(f"constants must be a list of values, not {constants!r:.80}")
    if empty not in (None, *EMPTY):
        raise InvalidArgumentError(f"empty must be {' or '.join(EMPTY)}, not {empty!r:.80}")
    if run.reading < 3 and (fill or empty):
        raise InvalidArgumentError("the checkpoint is of a release that filled in no tables")
    path = checked_path(fill, [examples, test, options.get("checkpoint")]) if fill else None
    layout = Layout(
        encoding=encoding,
        decimal=decimal,
        header=header,
        sheet=sheet,
        literal=run.literal,
        rules=run.reading,
    )
    table = read_table(examples, replace(layout, expected=["input1", "output1"]))
    in_push = run.resumed == push_runs.NAME
    language = PUSH if in_push else TYPED
    signature, rows = read_examples(
        table, types or {}, language, target, empty, filling=bool(path), reading=run.reading
    )
    if path and not rows.unanswered:
        names = ", ".join(map(repr, signature.outputs))
        _log.warning(f"{table.source}: no row lacks {names}; --target names another output.")
    unseen = []
    if test is not None:
        tests = read_table(test, replace(layout, expected=[*signature.inputs, *signature.outputs]))
        unseen = rows_of(tests, signature, language).examples
    distinct = _shuffled(rows.examples, len(signature.inputs), run.seed)
    is_all_needed = len(distinct) <= FEW and run.reading >= 3
    count = min(
        max_cases, len(distinct) - held_out(len(distinct), holdout, bool(unseen) or is_all_needed)
    )
    sides = (", ".join(map(": ".join, side.items())) for side in vars(signature).values())
    _log.info(" -> ".join(sides))
    given = () if constants is None else constants
    split = distinct[:count], distinct[count:] + unseen
    task = Task(signature, *split, rows.unanswered, given, int(step_limit))
    if in_push:
        problem = push_runs.problem_of(task)
        solution = push_runs.solve(run, problem, [*signature.inputs], [*signature.outputs])
    else:
        solution = typed_runs.solve(run, task, timed=options.get("generations") is None)
    if solution.best_error == 0 and not solution.solved:
        _log.warning(
            "The program fits the training examples, but not all the others. If those are right,"
            " more examples like them should help, or --holdout 0 to learn from all."
        )
    if path:
        write_filled(path, table, rows, solution)
    return solution


def _shuffled(rows: list[Row], inputs: int, seed: int) -> list[Row]:
    """Order the examples for a split. One that is listed twice counts once."""
    distinct = list({repr(row.values): row for row in rows}.values())
    first: dict[str, Row] = {}
    for row in distinct:
        if (other := first.setdefault(repr(row.values[:inputs]), row)) is not row:
            given, a, b = map(
                list, (row.values[:inputs], other.values[inputs:], row.values[inputs:])
            )
            raise InvalidArgumentError(
                f"no program fits the examples: the inputs {given!r:.80} give both {a!r:.80} and"
                f" {b!r:.80}, in rows {other.number} and {row.number}"
            )
    rng = Random(seed)
    distinct.sort(key=lambda _: rng.random())  # unlike shuffle, the same in every Python
    for place in range(inputs):
        # An edge case, such as an empty list, cannot be guessed from the others: it must train.
        sizes = [_size(row.values[place]) for row in distinct]
        edges = {sizes.index(min(sizes)), sizes.index(max(sizes))}
        distinct = [distinct[i] for i in sorted(range(len(sizes)), key=lambda i: i not in edges)]
    return distinct


def _size(value: Any) -> Any:
    return len(value) if isinstance(value, Sequence) else value
