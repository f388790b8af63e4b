"""Running a program of either language on a table, with a note for each output in doubt."""

import collections
import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from ratewise_gp.push.language import PUSH
from ratewise_gp.push.machine.limits import LIMITS, lies_at
from ratewise_gp.push.program import Program
from ratewise_gp.tables.rows import columns_of
from ratewise_gp.tables.table import Table
from ratewise_gp.typed import memory
from ratewise_gp.typed.program import TYPED, TypedProgram

AnyProgram: TypeAlias = Program | TypedProgram
_Noted: TypeAlias = Iterator[tuple[tuple[Any, ...], str]]

_log = logging.getLogger(__name__)


def program_in(saved: Mapping[str, Any]) -> AnyProgram:
    """Return the program of a saved model."""
    if "typed_program" in saved:
        return TypedProgram.from_json(saved["typed_program"])
    return Program.from_json(saved["program"])


def of_table(
    program: AnyProgram, inputs: Sequence[str], table: Table, usual_limits: frozenset[str] | None
) -> list[tuple[Any, ...]]:
    """Return the outputs for each row, with None for those that are missing or spoilt."""
    language = PUSH if isinstance(program, Program) else TYPED
    columns = columns_of(table, dict(zip(inputs, program.inputs, strict=True)), language)
    complete = {i: x for i, x in enumerate(zip(*columns.values(), strict=True)) if None not in x}
    if isinstance(program, Program):
        runs = _push_runs(program, list(complete.values()), usual_limits)
    else:
        runs = _typed_runs(program, list(complete.values()))
    results: list[tuple[Any, ...]] = [(None,) * len(program.outputs)] * len(table.rows)
    doubts = collections.defaultdict(list)
    for index, (outputs, note) in zip(complete, runs, strict=True):
        results[index] = outputs
        doubts[note].append(index)
    for note, indices in doubts.items():
        if note:
            _log.warning(f"{table.source}, {table.row_list(indices)}: the program met {note}.")
    return results


def _typed_runs(program: TypedProgram, inputs: Sequence[Sequence[Any]]) -> _Noted:
    for outputs in program.run(inputs):
        causes = sorted({memory.FAILURES[x] for x in outputs if isinstance(x, memory.Failure)})
        note = f"{' and '.join(causes)}, so there is no output" if causes else ""
        yield memory.or_none(outputs), note


def _push_runs(
    program: Program, inputs: Sequence[Sequence[Any]], usual_limits: frozenset[str] | None
) -> _Noted:
    # A float that became 0 was right to far more decimals than an output needs.
    excused = {"small", *(LIMITS if usual_limits is None else usual_limits)}
    for outputs, met in program.run_watched(inputs):
        spoilt = not met <= excused or (bool(met) and any(lies_at(x, met) for x in outputs))
        note = (
            f"a limit of Push ({'; '.join(LIMITS[name][1] for name in sorted(met))}), so"
            f" {'there is no output' if spoilt else 'the output may be wrong'}"
        )
        yield (None,) * len(outputs) if spoilt else outputs, note if met else ""
