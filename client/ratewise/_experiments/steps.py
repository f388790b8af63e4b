"""What a training run adds to its reports, cut down to what a service accepts."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from ratewise.v1 import experiment_pb2 as pb

_GROUPS, _NAME_LENGTH = 32, 64
_WARNINGS, _WARNING_LENGTH = 16, 1_000


def encode_training(
    first_step: int,
    *,
    scheduled: str = "",
    losses: Iterable[float] = (),
    groups: Mapping[str, Iterable[float]] | None = None,
    warnings: Sequence[tuple[int, str]] = (),
) -> pb.Training:
    """Return the argument `training` of `Experiment._send`. The proto describes the fields.

    Of too many groups the first are kept, and of too many warnings the last.
    """
    named = {_line(name, _NAME_LENGTH): rates for name, rates in (groups or {}).items()}
    return pb.Training(
        first_step=first_step,
        scheduled=scheduled,
        losses=losses,
        groups=[pb.GroupRates(group=name, rates=named[name]) for name in islice(named, _GROUPS)],
        warnings=[
            pb.TrainingWarning(step=step, text=_line(text, _WARNING_LENGTH))
            for step, text in warnings[-_WARNINGS:]
        ],
    )


def _line(text: str, longest: int) -> str:
    """One printable line that is not empty. Its middle goes, as names differ most at their ends."""
    line = " ".join("".join(each if each.isprintable() else " " for each in text).split()) or "?"
    if len(line) <= longest:
        return line
    return f"{line[: longest // 2 - 1]}…{line[-(longest // 2) :]}"
