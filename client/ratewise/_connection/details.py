"""gRPC's status details: a `google.rpc.ErrorInfo` that gives the reason for a refusal.

The messages are declared here, in a pool of their own. That spares a dependency, and cannot clash
with a program that has loaded Google's.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError
from grpc import StatusCode

DATABASE_FAULT = "DATABASE_FAULT"
"""The service was reached, and cannot use its database. gRPC's own failures have the same codes."""

_TRAILER = "grpc-status-details-bin"
_DOMAIN = "ratewise"
_ERROR_INFO = "type.googleapis.com/google.rpc.ErrorInfo"


def encode_reason(code: StatusCode, message: str, reason: str) -> tuple[str, bytes]:
    """Return the trailer for a refusal. It repeats the code and the message, as gRPC requires."""
    info = _classes()["ErrorInfo"](reason=reason, domain=_DOMAIN)
    status = _classes()["Status"](code=code.value[0], message=message)
    status.details.add(type_url=_ERROR_INFO, value=info.SerializeToString())
    return _TRAILER, status.SerializeToString()


def decode_reason(trailers: Iterable[Any] | None) -> str | None:
    """Return the reason that a Ratewise service gave, if any. A proxy may send details too."""
    try:
        status = _classes()["Status"].FromString(dict(trailers or ()).get(_TRAILER, b""))
        for detail in status.details:
            if detail.type_url == _ERROR_INFO:
                info = _classes()["ErrorInfo"].FromString(detail.value)
                if info.domain == _DOMAIN:
                    return str(info.reason)
    except DecodeError:
        pass
    return None


@cache
def _classes() -> dict[str, Any]:
    field = descriptor_pb2.FieldDescriptorProto
    text: dict[str, Any] = {"type": field.TYPE_STRING}
    details = {"type": field.TYPE_MESSAGE, "type_name": "Any", "label": field.LABEL_REPEATED}
    messages: dict[str, dict[str, dict[str, Any]]] = {
        "Any": {"type_url": text, "value": {"type": field.TYPE_BYTES}},
        "ErrorInfo": {"reason": text, "domain": text},
        "Status": {"code": {"type": field.TYPE_INT32}, "message": text, "details": details},
    }
    file = descriptor_pb2.FileDescriptorProto(name="details.proto", syntax="proto3")
    for name, fields in messages.items():
        message = file.message_type.add(name=name)
        for number, (field_name, form) in enumerate(fields.items(), 1):
            message.field.add(name=field_name, number=number, **form)
    pool: Any = descriptor_pool.DescriptorPool()
    pool.Add(file)
    found = {name: pool.FindMessageTypeByName(name) for name in messages}
    return {name: message_factory.GetMessageClass(each) for name, each in found.items()}
