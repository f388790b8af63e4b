"""How much memory an experiment may take, from its settings alone."""

from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.experiments.settings import setups

_OVERHEAD_BYTES = 20_000
_LABEL_BYTES = 400
# The history has up to 512 periods, with a number for each label and 15 for each range.
_COLUMN_BYTES = 8 * 512
_RANGE_COLUMNS = 15


def bytes_at_rest(settings: pb.Settings) -> int:
    """What it takes without its learner."""
    labels = sum(len(each.choice.labels) for each in settings.parameters)
    return _OVERHEAD_BYTES + _LABEL_BYTES * labels


def most_bytes(settings: pb.Settings) -> int:
    """Roughly what it can grow to. Only the history and the paper's controller grow much."""
    parameters = settings.parameters
    columns = sum(len(each.choice.labels) or _RANGE_COLUMNS for each in parameters)
    size = bytes_at_rest(settings) + _COLUMN_BYTES * columns
    if rows := [row for row, each in enumerate(parameters) if each.algorithm == "paper"]:
        from ratewise_service.controllers.paper import worst_case_bytes

        described = setups(settings, 0)
        size += sum(worst_case_bytes(described[row]) for row in rows)
    return size
