"""A run on a user's examples: its defaults, its notes on progress, and its checked result."""

import logging
import math
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ratewise_gp.evolution.loop import Generation
from ratewise_gp.evolution.settings import UNLIMITED, Settings
from ratewise_gp.model import Model
from ratewise_gp.solving import Run, Solution
from ratewise_gp.synthesis.examples import Signature
from ratewise_gp.synthesis.representation import Examples, Priors, Rows, TypedPrograms
from ratewise_gp.synthesis.search.breeding import ProgramBreeder
from ratewise_gp.synthesis.verdicts import Verdict, described
from ratewise_gp.typed.python import as_python

SECONDS = 60.0

SAMPLE = 10  # cases in a generation
_SHORTENINGS = 500  # tried at a time
_SECONDS_BETWEEN_NOTES = 5.0

_log = logging.getLogger(__name__)


def solve(
    run: Run,
    signature: Signature,
    train: Rows,
    test: Rows,
    constants: Iterable[Any],
    step_limit: int,
    *,
    timed: bool,
) -> Solution:
    """ProgramBreeder until the examples are solved, or if `timed`, for `SECONDS` by default."""
    types = tuple(signature.inputs.values()), tuple(signature.outputs.values())
    examples = Examples(*types, train, test)
    saved = run.remembered
    priors = Priors(**saved["priors"]) if saved else Priors.of(examples)
    programs = TypedPrograms(examples, priors, constants, step_limit)
    settings = Settings(
        generations=UNLIMITED,
        max_seconds=SECONDS if timed else None,
        downsample=min(1.0, SAMPLE / len(train)),
        simplification_steps=_SHORTENINGS,
    )
    result = run.evolve(programs, settings, until=_Notes(programs), breeding=ProgramBreeder)
    program = programs.program(result.genome)
    model = Model._of_program(program, [*signature.inputs], [*signature.outputs])
    trained, tested = Verdict(program, examples, train), Verdict(program, examples, test)
    python = as_python(program, model.inputs)
    if not (trained.agrees_with(python) and tested.agrees_with(python)):
        _log.warning("As Python, the program gave other outputs. It is shown as Push only.")
        python = ""
    return replace(
        run.solution(programs, result, model, str(program)),
        solved=trained.right + tested.right == len(train) + len(test),
        python=python or None,
        train_right=trained.right,
        test_right=tested.right if test else None,
        mistakes=tuple(trained.mistakes() or tested.mistakes()),
    )


class _Notes:
    """Says now and then how many examples are right, if that has changed. It never ends the run."""

    def __init__(self, programs: TypedPrograms) -> None:
        self._programs, self._right, self._due = programs, -1, math.inf

    def __call__(self, now: Generation) -> bool:
        if time.monotonic() >= self._due and _log.isEnabledFor(logging.INFO):
            examples = self._programs.examples
            verdict = Verdict(self._programs.program(now.best), examples, examples.train)
            if verdict.right != self._right:
                lines = [f"Right on {verdict.right:,} of {len(examples.train):,} training examples"]
                _log.info("\n".join(lines + described(verdict.mistakes()[:2])))
            self._right, self._due = verdict.right, math.inf
        self._due = min(self._due, time.monotonic() + _SECONDS_BETWEEN_NOTES)
        return False
