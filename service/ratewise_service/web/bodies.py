"""Requests in protobuf's JSON mapping, read within the limits that gRPC requests have."""

from collections.abc import AsyncIterator
from http import HTTPStatus
from typing import TypeVar

from google.protobuf.message import Message
from grpc import StatusCode
from starlette.requests import Request

from ratewise_service.limits import JSON_VALUES, MESSAGE_BYTES
from ratewise_service.web.messages import read_message
from ratewise_service.web.refusals import RefusalError

_Message = TypeVar("_Message", bound=Message)


async def chunks_of(request: Request) -> AsyncIterator[bytes]:
    """Yield a JSON body as it arrives. One that is too large is refused as soon as that shows."""
    # No HTML form can send this type, and no script can without asking first (CORS).
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise RefusalError(
            StatusCode.INVALID_ARGUMENT,
            "send the header 'Content-Type: application/json'",
            HTTPStatus.UNSUPPORTED_MEDIA_TYPE,
        )
    declared = int(request.headers.get("content-length", 0))
    _require_at_most(MESSAGE_BYTES, declared, "bytes")
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        _require_at_most(MESSAGE_BYTES, size, "bytes")
        yield chunk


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
