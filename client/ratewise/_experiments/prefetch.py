"""Draws that come with the answer to a report, which spares a tight loop half of its calls."""

import math
import os
import time
from typing import Any

from ratewise.v1 import rate_service_pb2 as rpc

_FRESH_SECONDS = 0.02


class Prefetch:
    """Expects a sample right after a report if that is what happened last time. Thread-safe.

    Draws are handed out once, in the process that got them, and only while they are as current as
    a new call's would be.
    """

    def __init__(self) -> None:
        self.expected_count = 0
        self._reported = -math.inf
        self._held: dict[tuple[int, int], rpc.SampleRateResponse] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Prefetch, ()

    def keep(self, count: int, response: rpc.ReportOutcomeResponse) -> None:
        """Note a report that asked for `count` draws. Two in a row end the expectation."""
        self._held = {(os.getpid(), count): response.sample} if response.HasField("sample") else {}
        self._reported, self.expected_count = time.monotonic(), 0

    def take(self, count: int) -> rpc.SampleRateResponse | None:
        return self._held.pop((os.getpid(), count), None) if self._just_reported() else None

    def expect(self, count: int) -> None:
        """Note a sample that succeeded, so that its count is known to be within the limits."""
        self.expected_count = count if self._just_reported() else 0

    def _just_reported(self) -> bool:
        return time.monotonic() - self._reported < _FRESH_SECONDS
