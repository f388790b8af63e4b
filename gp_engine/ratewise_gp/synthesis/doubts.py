"""The inputs on which a result may be wrong, and why."""

import re
from collections.abc import Sequence
from typing import Any

from ratewise_gp.synthesis.ranking import Choice, Ranking
from ratewise_gp.synthesis.representation import Rows

# The reasons, which a result carries, from the most telling down.
NO_ANSWER = "no answer"
AMBIGUOUS = "programs disagree"
UNUSUAL = "unlike the examples"
UNFIT = "wrong on examples"
THIN = "too few examples"

_PROBES = 100
_MOST_ANSWERS, _MOST_LIKELY = 3, 2
_OFTEN = 0.1  # the share of likely inputs on which a rival must disagree, as some are not so likely

Doubt = tuple[str, list[list[Any]]]
"""A reason, and the answers, each a list of outputs. The result's own comes first."""


def varied_sample(rows: Rows) -> list[Sequence[Any]]:
    """Return a few of the rows, with as many different shapes as there are."""
    shapes = {re.sub(r"\d", "9", re.sub(r"[^\W\d]+", "a", repr(row))): row for row in rows}
    others = rows[:: max(1, len(rows) // _PROBES)]
    return list({repr(x): x for x in (*list(shapes.values())[:_PROBES], *others)}.values())


def on_rows(
    choices: Sequence[Choice], rankings: Sequence[Ranking], rows: Rows, answers: Rows, refuted: bool
) -> dict[int, Doubt]:
    """Return the doubts about rows to be filled, by index. `refuted` is by a held-out example."""
    others, found = _other_answers(choices, rankings, rows, answers, 0), {}
    general = UNFIT if refuted else _general(choices)
    for index, answer in enumerate(answers):
        is_unusual = any(x.is_unusual(value) for x, value in zip(rankings, answer, strict=True))
        reasons = NO_ANSWER * (None in answer), AMBIGUOUS * bool(others[index])
        if reason := next(filter(None, (*reasons, UNUSUAL * is_unusual, general)), ""):
            found[index] = reason, [list(answer), *others[index]]
    return found


def on_likely(
    choices: Sequence[Choice], rankings: Sequence[Ranking], rows: Rows, answers: Rows
) -> dict[int, Doubt]:
    """Return the few likely inputs whose outputs would tell most, if any would."""
    others = _other_answers(choices, rankings, rows, answers, _OFTEN)
    answered = [i for i, answer in enumerate(answers) if None not in answer]
    answered.sort(key=lambda i: (-len(others[i]), len(repr(rows[i]))))
    found = {i: (AMBIGUOUS, [list(answers[i]), *others[i]]) for i in answered if others[i]}
    if not found and _general(choices) == THIN:
        return {i: (THIN, [list(answers[i])]) for i in answered[-1:]}
    return dict(list(found.items())[:_MOST_LIKELY])


def _general(choices: Sequence[Choice]) -> str:
    if not all(choice.fits for choice in choices):
        return UNFIT
    return "" if all(choice.explains for choice in choices) else THIN


def _other_answers(
    choices: Sequence[Choice], rankings: Sequence[Ranking], rows: Rows, answers: Rows, least: float
) -> list[list[list[Any]]]:
    """Return each row's other answers, from rivals that differ on over the `least` share."""
    found: list[list[list[Any]]] = [[] for _ in rows]
    sample = varied_sample(rows)
    for output, (choice, ranking) in enumerate(zip(choices, rankings, strict=True)):
        # A rival that does as another does on the sample is not run on all the rows.
        distinct = {repr(x.run(sample)): x for x in reversed([choice.best, *choice.rivals])}
        for rival in (x for x in choice.rivals if x in distinct.values()):
            differing = {
                i: [*answers[i][:output], value, *answers[i][output + 1 :]]
                for i, value in enumerate(rival.run(rows))
                if value is not None and not ranking.agree(answers[i][output], value)
            }
            for i, answer in differing.items() if len(differing) > least * len(rows) else ():
                if answer not in found[i] and len(found[i]) + 1 < _MOST_ANSWERS:
                    found[i].append(answer)
    return found
