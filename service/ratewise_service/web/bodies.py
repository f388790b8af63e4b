"""Requests in protobuf's JSON mapping, read within the limits that gRPC requests have."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from http import HTTPStatus
from typing import TypeVar

from google.protobuf.message import Message
from grpc import StatusCode
from starlette.requests import ClientDisconnect, Request

from ratewise_service.limits import JSON_VALUES, MESSAGE_BYTES
from ratewise_service.rpc.admission import LARGE_BYTES
from ratewise_service.web.messages import read_message
from ratewise_service.web.refusals import RefusalError

_STALL_SECONDS = 60
_Message = TypeVar("_Message", bound=Message)


@asynccontextmanager
async def received_body(request: Request, room: asyncio.Semaphore) -> AsyncIterator[bytearray]:
    """Receive a JSON body, refusing one that is too large as early as that is known.

    A large one holds a place in `room` until the block ends, and is left unread until it has one.
    """
    # No HTML form can send this type, and no script can without asking first (CORS).
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise RefusalError(
            StatusCode.INVALID_ARGUMENT,
            "send the header 'Content-Type: application/json'",
            HTTPStatus.UNSUPPORTED_MEDIA_TYPE,
        )
    declared = int(request.headers.get("content-length", 0))
    _require_at_most(MESSAGE_BYTES, declared, "bytes")
    body, placed = bytearray(), False
    async with AsyncExitStack() as stack:
        try:
            async with asyncio.timeout(_STALL_SECONDS) as deadline:
                async for chunk in request.stream():
                    body += chunk
                    _require_at_most(MESSAGE_BYTES, len(body), "bytes")
                    if not placed and max(declared, len(body)) > LARGE_BYTES:
                        deadline.reschedule(None)
                        await stack.enter_async_context(room)
                        placed = True
                    deadline.reschedule(asyncio.get_running_loop().time() + _STALL_SECONDS)
        except (TimeoutError, ClientDisconnect):
            raise RefusalError(StatusCode.DEADLINE_EXCEEDED, "the body stopped arriving") from None
        try:
            yield body
        finally:
            body.clear()  # A refusal's traceback would hold on to it until the next collection.


def parse_body(body: bytearray, message_type: type[_Message]) -> _Message:
    """Turn a body into a message. An empty body is an empty message."""
    _require_at_most(JSON_VALUES, body.count(b",") + 1, "values")
    try:
        message = message_type()
        read_message(body, message)
        return message
    except MemoryError:
        raise RefusalError(StatusCode.UNAVAILABLE, "the service is out of memory") from None
    except Exception as error:  # Which kinds protobuf raises for bad input varies by version.
        cause = " ".join(str(error)[:600].split())
        raise RefusalError(
            StatusCode.INVALID_ARGUMENT, f"the body is not a {message_type.__name__}: {cause}"
        ) from None


def _require_at_most(limit: int, count: int, unit: str) -> None:
    if count > limit:
        raise RefusalError(
            StatusCode.RESOURCE_EXHAUSTED,
            f"a request may hold at most {limit:,} {unit}",
            HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
        )
