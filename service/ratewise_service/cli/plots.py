"""Small plots of a run's history, in characters."""

from collections.abc import Iterator

import numpy as np
from rich.text import Text

from ratewise_service.controllers.base import Floats
from ratewise_service.reporting.description import last_rounds, values_in_view
from ratewise_service.reporting.objective import Objective
from ratewise_service.reporting.run import Run, count_outcomes, is_log

_ROWS = 9
_MARGIN = 12
_MOST_LABELS = 10
_BAR_WIDTH = 30
_LOG_RATIO = 30


def plot_range(run: Run, index: int, width: int, *, ascii_only: bool) -> Iterator[Text]:
    """Yield lines that show the median and the band of the sampled values, round by round."""
    spreads = [period.spreads[index] for period in run.periods]
    values = np.array([(spread.low, spread.median, spread.high) for spread in spreads])
    view, log = values_in_view(run, index), is_log(run.settings.parameters[index])
    return _plot(run, values, view, log, "{0} median  {1} middle 80%", width, ascii_only)


def plot_objective(
    run: Run, objective: Objective, width: int, *, ascii_only: bool
) -> Iterator[Text]:
    """Yield lines that show the loss, or the best error so far and a band to the typical one."""
    line = objective.typicals if run.is_training else objective.records
    if view := objective.view(line):
        edges = np.fmin(line, objective.typicals), np.fmax(line, objective.typicals)
        values, log = np.transpose([edges[0], line, edges[1]]), 0 < view[0] < view[1] / _LOG_RATIO
        key = "{0} median" if run.is_training else "{0} best so far  {1} to the typical"
        yield from _plot(run, values, view, log, key, width, ascii_only)


def _plot(
    run: Run,
    values: Floats,
    view: tuple[float, float],
    log: bool,
    key: str,
    width: int,
    ascii_only: bool,
) -> Iterator[Text]:
    """`values` has a row for each period: the band's lower edge, the line, and its upper edge."""
    median, band, edge, corner, floor = "*:|+-" if ascii_only else "●░│└─"
    columns = max(width - _MARGIN - 2, 10)
    values = values[[*(column * len(values) // columns for column in range(columns - 1)), -1]]
    with np.errstate(all="ignore"):  # What has no place on the scale is not drawn.
        # Halved, since a linear range may be wider than the largest float.
        positions, (bottom, top) = (np.log(v) if log else v / 2 for v in (values, np.array(view)))
        span = top - bottom
        rows = _ROWS if span else 1
        heights = np.rint((positions - bottom) / (span or 1) * (rows - 1))
    for row in reversed(range(rows)):
        position = bottom + row / (_ROWS - 1) * span
        label = f"{np.exp(position) if log else 2 * position:.3g}" if row % 4 == 0 else ""
        line = Text.assemble((f"{label:>{_MARGIN - 1}} {edge}", "dim"))
        for low, middle, high in heights:
            if row == middle:
                line.append(median, "cyan")
            else:
                line.append(band if low <= row <= high else " ", "blue")
        yield line
    yield Text(f"{'':{_MARGIN}}{corner}{floor * columns}", "dim")
    last = f"{run.unit} {last_rounds(run)[-1]:,}"
    key = key.format(median, band)
    room = columns - len(last) - 1
    yield Text(f"{'':{_MARGIN}} 1{key if len(key) + 2 < room else '':^{max(room, 1)}}{last}", "dim")


def plot_choice(run: Run, index: int, width: int, *, ascii_only: bool) -> Iterator[Text]:
    """Yield a bar for each of the labels that were used most of late."""
    recent, labels = run.recent, run.settings.parameters[index].choice.labels
    shares = np.average(
        [period.spreads[index].shares[:] for period in recent],
        axis=0,
        weights=[period.outcomes for period in recent],
    )
    room = min(_BAR_WIDTH, width // 3)
    for each in np.argsort(-shares, kind="stable")[:_MOST_LABELS]:
        bar = ("#" if ascii_only else "█") * round(room * shares[each])
        yield Text.assemble(
            f"  {shares[each]:6.1%} ", (f"{bar:{room}}", "cyan"), f" {labels[each]}"
        )
    yield Text(f"  of the last {count_outcomes(recent):,} outcomes", "dim")
