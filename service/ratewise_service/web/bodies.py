"""Requests in protobuf's JSON mapping, read within the limits that gRPC requests have."""

import asyncio
from http import HTTPStatus
from typing import TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message
from grpc import StatusCode
from starlette.requests import ClientDisconnect, Request

from ratewise_service.limits import MESSAGE_BYTES
from ratewise_service.web.refusals import RefusalError

_STALL_SECONDS = 60
# As many doubles as a gRPC request can hold. JSON can spell one in two bytes, and is slow to parse.
_MOST_VALUES = MESSAGE_BYTES // 8
_Message = TypeVar("_Message", bound=Message)


async def read_body(request: Request) -> bytearray:
    """Receive a JSON body, refusing one that is too large as early as that is known."""
    # No HTML form can send this type, and no script can without asking first (CORS).
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise RefusalError(
            StatusCode.INVALID_ARGUMENT,
            "send the header 'Content-Type: application/json'",
            HTTPStatus.UNSUPPORTED_MEDIA_TYPE,
        )
    _require_at_most(MESSAGE_BYTES, int(request.headers.get("content-length", 0)), "bytes")
    body = bytearray()
    try:
        async with asyncio.timeout(_STALL_SECONDS) as deadline:
            async for chunk in request.stream():
                body += chunk
                _require_at_most(MESSAGE_BYTES, len(body), "bytes")
                deadline.reschedule(asyncio.get_running_loop().time() + _STALL_SECONDS)
    except (TimeoutError, ClientDisconnect):
        raise RefusalError(StatusCode.DEADLINE_EXCEEDED, "the body stopped arriving") from None
    return body


def parse_body(body: bytearray, message_type: type[_Message]) -> _Message:
    """Turn a body into a message. An empty body is an empty message."""
    _require_at_most(_MOST_VALUES, body.count(b",") + 1, "values")
    try:
        text = body.decode("utf-8-sig").strip() or "{}"
        if not text.startswith("{"):
            raise json_format.ParseError("it must be a JSON object")
        return json_format.Parse(text, message_type())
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
