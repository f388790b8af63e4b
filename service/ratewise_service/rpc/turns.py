"""Large requests and large answers take turns, whichever port they use.

Either takes up many times its size while it is worked on. The interpreter runs one at a time
anyway, so the waiting costs little.
"""

from contextlib import AbstractContextManager

from google.protobuf.message import Message

from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service import limits
from ratewise_service.experiments.turns import Turns

SMALL_BYTES = 2**16
"""Up to this size, nothing waits."""

_AT_ONCE_BYTES = 8 * 2**20
_DRAW_BYTES = 8 * limits.PARAMETERS
_LONG_ANSWERS = (
    rpc.GetHistoryRequest,
    rpc.GetRewardCurvesRequest,
    rpc.ListExperimentsRequest,
    rpc.ListOutcomesRequest,
    rpc.PruneOutcomesRequest,  # It makes a snapshot.
)
_requests, _answers = (Turns(_AT_ONCE_BYTES, small=SMALL_BYTES) for _ in range(2))


def turn_to_read(size: int) -> AbstractContextManager[None]:
    """Hold this while a request of that many bytes is parsed and handled."""
    return _requests.take(size)


def turn_to_answer(request: Message) -> AbstractContextManager[None]:
    """Hold this too, from when the request is parsed until its answer is encoded."""
    if isinstance(request, rpc.ReportOutcomeRequest):
        return _answers.take(request.sample_count * _DRAW_BYTES)
    if isinstance(request, rpc.SampleRateRequest):
        return _answers.take(request.count * _DRAW_BYTES)
    return _answers.take(limits.PAGE_BYTES // 2 if isinstance(request, _LONG_ANSWERS) else 0)
