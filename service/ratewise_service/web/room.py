"""Bounding the memory of the bodies that the HTTP port has received and not yet answered.

A body counts for what has arrived of it, so a sender that is slow holds little. Once the room is
full, the bodies go on one at a time, and the others are left unread until their turn.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from grpc import StatusCode
from starlette.requests import ClientDisconnect

from ratewise_service.limits import MESSAGE_BYTES
from ratewise_service.rpc.turns import SMALL_BYTES
from ratewise_service.web.refusals import RefusalError

_WAITING_BODIES = 200  # The server has read a few hundred kilobytes of each.
_WORKING_BODIES = 8  # The other threads are left to small requests.
_ROUND_SECONDS = 2
_LATE_SECONDS = 0.1
_STALL_SECONDS = 60
_LEAST_BYTES = 2**18
"""What a large body must gain in a round, while others wait for room."""


class Room:
    """For one event loop."""

    def __init__(self) -> None:
        self._held = 0
        self._waiting = 0
        self._overflow = asyncio.Lock()
        self._threads = asyncio.Semaphore(_WORKING_BODIES)

    @asynccontextmanager
    async def received(self, chunks: AsyncIterator[bytes]) -> AsyncIterator[bytearray]:
        """Receive a body, which has its room until the block ends."""
        body = bytearray()
        async with AsyncExitStack() as stack:
            stack.callback(self._release, body)
            if not await self._receive(chunks, body, may_overflow=False):
                await self._wait_for_overflow(stack)
                await self._receive(chunks, body, may_overflow=True)
            if len(body) > SMALL_BYTES:
                await stack.enter_async_context(self._threads)
            yield body

    async def _receive(
        self, chunks: AsyncIterator[bytes], body: bytearray, *, may_overflow: bool
    ) -> bool:
        """Add to the body until it ends, or return False when the room is full."""
        loop = asyncio.get_running_loop()
        too_slow = False
        judging: asyncio.TimerHandle

        def judge(size_before: int, idle_seconds: int) -> None:
            nonlocal too_slow, judging
            gain = len(body) - size_before
            idle_seconds = 0 if gain else idle_seconds + _ROUND_SECONDS
            # If this comes late, it is the service that was too busy to read.
            punctual = loop.time() < judging.when() + _LATE_SECONDS
            in_the_way = self._waiting > 0 and len(body) > SMALL_BYTES
            too_slow = in_the_way and punctual and gain < _LEAST_BYTES
            if too_slow or idle_seconds >= _STALL_SECONDS:
                deadline.reschedule(0)
            else:
                judging = loop.call_later(_ROUND_SECONDS, judge, len(body), idle_seconds)

        judging = loop.call_later(_ROUND_SECONDS, judge, len(body), 0)
        try:
            async with asyncio.timeout(None) as deadline:
                async for chunk in chunks:
                    body += chunk
                    self._held += len(chunk)
                    if self._held > MESSAGE_BYTES and len(body) > SMALL_BYTES and not may_overflow:
                        return False
        except (TimeoutError, ClientDisconnect):
            if too_slow:
                raise _busy("the body arrives too slowly, while others wait for room") from None
            raise RefusalError(StatusCode.DEADLINE_EXCEEDED, "the body stopped arriving") from None
        finally:
            judging.cancel()
        return True

    async def _wait_for_overflow(self, stack: AsyncExitStack) -> None:
        if self._waiting >= _WAITING_BODIES:
            raise _busy("the service is receiving too many large requests at once")
        self._waiting += 1
        try:
            await stack.enter_async_context(self._overflow)
        finally:
            self._waiting -= 1

    def _release(self, body: bytearray) -> None:
        self._held -= len(body)
        body.clear()  # A refusal's traceback would hold on to it until the next collection.


def _busy(cause: str) -> RefusalError:
    message = f"{cause}: send this one again"
    return RefusalError(StatusCode.UNAVAILABLE, message, headers={"Retry-After": "1"})
