"""A run on a user's examples: assemble, evolve, choose, and say how sure the choice is."""

import logging
import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ratewise_gp._arrays import Words
from ratewise_gp.evolution.loop import Generation, Result
from ratewise_gp.evolution.settings import UNLIMITED, Settings
from ratewise_gp.model import Model
from ratewise_gp.solving import Run, Solution
from ratewise_gp.synthesis import doubts
from ratewise_gp.synthesis.assembly.search import assembled
from ratewise_gp.synthesis.examples import Row, Task
from ratewise_gp.synthesis.likely import likely_inputs
from ratewise_gp.synthesis.ranking import Choice, Ranking, Standing
from ratewise_gp.synthesis.representation import Examples, Priors, Rows, TypedPrograms
from ratewise_gp.synthesis.rivals import evolved
from ratewise_gp.synthesis.search.breeding import ProgramBreeder
from ratewise_gp.synthesis.verdicts import Verdict, described
from ratewise_gp.typed.memory import or_none
from ratewise_gp.typed.program import TypedProgram
from ratewise_gp.typed.python import as_python

SECONDS = 60.0

SAMPLE = 10  # cases in a generation
# How long evolution may try to do better than the assembled programs.
_GENERATIONS = {Standing.NONE: UNLIMITED, Standing.WEAK: 150, Standing.STRONG: 20}
_SHORTENINGS = 500  # tried at a time
_SECONDS_BETWEEN_NOTES = 5.0

_log = logging.getLogger(__name__)


def solve(run: Run, task: Task, *, timed: bool) -> Solution:
    """Search until the examples are solved, or if `timed`, for `SECONDS` by default."""
    types = tuple(task.signature.inputs.values()), tuple(task.signature.outputs.values())
    examples = Examples(*types, *([x.values for x in side] for side in (task.train, task.test)))
    saved = run.remembered
    priors = Priors(**saved["priors"]) if saved else Priors.of(examples)
    programs = TypedPrograms(examples, priors, task.constants, task.step_limit)
    if run.reading < 3:  # a checkpoint from before there was a ranking ends as it would have
        result = _evolve(run, programs, timed, UNLIMITED)
        return _solution(run, task, programs, result, programs.program(result.genome))

    began, outputs = time.monotonic(), range(len(examples.outputs))
    asked = [row.values for row in task.unanswered]
    asked = asked or likely_inputs([row[: len(examples.inputs)] for row in examples.train])
    rankings = [Ranking(examples, output, doubts.varied_sample(asked)) for output in outputs]
    candidates = [assembled(*examples.of_output(output)) for output in outputs]
    standings = [x.standing(candidates[i]) for i, x in enumerate(rankings)]
    paused = time.monotonic()
    result = _evolve(run, programs, timed, _GENERATIONS[min(standings)])
    began += time.monotonic() - paused
    choices = []
    for output, genes in enumerate(_expressions(programs, result)):
        found = evolved(programs, output, genes, run.seed, has_rivals=bool(standings[output]))
        choices.append(rankings[output].choice(candidates[output] + found, otherwise=found[0]))
    genome = tuple(gene for choice in choices for gene in choice.best.node.genes())
    program = TypedProgram(genome, *types)
    solution = _solution(run, task, programs, result, program)
    solution = _with_doubts(solution, task, program, choices, rankings, asked)
    return replace(solution, seconds=result.seconds + time.monotonic() - began)


def _evolve(run: Run, programs: TypedPrograms, timed: bool, generations: int) -> Result:
    settings = Settings(
        generations=UNLIMITED,
        max_seconds=SECONDS if timed else None,
        downsample=min(1.0, SAMPLE / len(programs.examples.train)),
        simplification_steps=_SHORTENINGS,
    )
    notes = _Notes(programs)

    def until(now: Generation) -> bool:
        notes(now)
        return now.number >= generations

    return run.evolve(programs, settings, until=until, breeding=ProgramBreeder)


def _expressions(programs: TypedPrograms, result: Result) -> list[Words]:
    sizes = [len(list(x.genes())) for x in programs.program(result.genome).expressions()]
    return np.split(result.genome, np.cumsum(sizes)[:-1])


def _solution(
    run: Run, task: Task, programs: TypedPrograms, result: Result, program: TypedProgram
) -> Solution:
    """Check the program on all the examples, also as Python."""
    examples = programs.examples
    model = Model._of_program(program, [*task.signature.inputs], [*task.signature.outputs])
    trained, tested = (Verdict(program, examples, x) for x in (examples.train, examples.test))
    python = as_python(program, model.inputs)
    if not (trained.agrees_with(python) and tested.agrees_with(python)):
        _log.warning("As Python, the program gave other outputs. It is shown as Push only.")
        python = ""
    if program != programs.program(result.genome):
        test_error = tested.error() if examples.test else None
        result = replace(result, best_error=trained.error(), test_error=test_error)
    return replace(
        run.solution(programs, result, model, str(program)),
        solved=trained.right + tested.right == len(examples.train) + len(examples.test),
        python=python or None,
        train_right=trained.right,
        test_right=tested.right if examples.test else None,
        mistakes=tuple(trained.mistakes() or tested.mistakes()),
        filled=tuple(
            {"row": row.number, "inputs": list(row.values), "outputs": list(answer)}
            for row, answer in zip(task.unanswered, _answers(program, task.unanswered), strict=True)
        ),
    )


def _answers(program: TypedProgram, rows: Iterable[Row]) -> Rows:
    return list(map(or_none, program.run(row.values for row in rows)))


def _with_doubts(
    solution: Solution,
    task: Task,
    program: TypedProgram,
    choices: Sequence[Choice],
    rankings: Sequence[Ranking],
    asked: Rows,
) -> Solution:
    if task.unanswered:
        answers = [row["outputs"] for row in solution.filled]
        is_refuted = (solution.test_right or 0) < solution.test_cases
        found = doubts.on_rows(choices, rankings, asked, answers, is_refuted)
    else:
        found = doubts.on_likely(choices, rankings, asked, list(map(or_none, program.run(asked))))
    numbers = {i: row.number for i, row in enumerate(task.unanswered)}
    doubted = tuple(
        {"row": numbers.get(i), "inputs": list(asked[i]), "answers": answers, "reason": reason}
        for i, (reason, answers) in found.items()
    )
    slips, count = [], len(program.inputs)
    for index in sorted({index for choice in choices for index in choice.slips}):
        number, values = task.train[index].number, list(task.train[index].values)
        meant = [x.slips.get(index, y) for x, y in zip(choices, values[count:], strict=True)]
        slip = {"inputs": values[:count], "expected": values[count:], "outputs": meant}
        slips.append({"row": number} | slip)
    is_sure = solution.solved and all(x.explains for x in choices) and not (doubted or slips)
    return replace(solution, sure=is_sure, doubts=doubted, slips=tuple(slips))


class _Notes:
    """Says now and then how many examples are right, if that has changed."""

    def __init__(self, programs: TypedPrograms) -> None:
        self._programs, self._right, self._due = programs, -1, math.inf

    def __call__(self, now: Generation) -> None:
        if time.monotonic() >= self._due and _log.isEnabledFor(logging.INFO):
            examples = self._programs.examples
            verdict = Verdict(self._programs.program(now.best), examples, examples.train)
            if verdict.right != self._right:
                lines = [f"Right on {verdict.right:,} of {len(examples.train):,} training examples"]
                _log.info("\n".join(lines + described(verdict.mistakes()[:2])))
            self._right, self._due = verdict.right, math.inf
        self._due = min(self._due, time.monotonic() + _SECONDS_BETWEEN_NOTES)
