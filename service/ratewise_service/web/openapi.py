"""The JSON API in OpenAPI 3.0, which more generators read than 3.1. It follows the protos."""

from collections.abc import Iterable
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import DescriptorProto, FieldDescriptorProto

from ratewise import __version__
from ratewise_service.rpc.handlers import SERVICE
from ratewise_service.web.comments import read_comments

RPC_PREFIX = f"/{SERVICE.full_name}/"

_Schema = dict[str, Any]
_SCALARS: dict[int, _Schema] = {
    FieldDescriptor.TYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.TYPE_STRING: {"type": "string"},
    FieldDescriptor.TYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.TYPE_INT32: {"type": "integer", "format": "int32"},
    FieldDescriptor.TYPE_INT64: {"type": "string", "format": "int64"},
    FieldDescriptor.TYPE_UINT64: {"type": "string", "format": "uint64"},
}
_NUMBER = _SCALARS[FieldDescriptor.TYPE_DOUBLE]
_OWN_SCHEMAS: dict[str, _Schema] = {
    "NonFinite": {"type": "string", "enum": ["NaN", "Infinity", "-Infinity"]},
    "Refusal": {
        "type": "object",
        "required": ["code", "message"],
        "properties": {
            "code": {"type": "string", "description": "A gRPC status code, such as NOT_FOUND."},
            "message": {"type": "string", "description": "The cause."},
        },
    },
}
_REFUSALS = {
    "400": "INVALID_ARGUMENT: the body is not that message, or a field is wrong or past a limit.",
    "401": "UNAUTHENTICATED: the token is missing or wrong.",
    "403": "PERMISSION_DENIED: the Origin or the Host is foreign.",
    "404": "NOT_FOUND: no experiment has that name.",
    "408": "DEADLINE_EXCEEDED: the body stopped arriving for a minute.",
    "409": "ALREADY_EXISTS: the name cannot be joined, or the request id has other content.",
    "413": "RESOURCE_EXHAUSTED: the body is too large.",
    "415": "INVALID_ARGUMENT: the Content-Type is not JSON.",
    "500": "DATA_LOSS or INTERNAL: what is stored is damaged, or the service has a fault.",
    "503": "UNAVAILABLE: the service is stopping or busy, or cannot use its database. Send again.",
    "507": "RESOURCE_EXHAUSTED: the service's disk is full.",
}
_INTRODUCTION = (
    "Finds a rate while an optimizer runs. Call CreateExperiment once, then SampleRate and"
    " ReportOutcome in each generation.\n\n"
    "Bodies follow protobuf's JSON mapping. The descriptions spell fields as the proto does:"
    " `request_id` is `requestId`. Answers leave out 0, false, empty text and empty arrays, unless"
    " the field's absence has a meaning of its own. In a request, null in an array stands for NaN."
)


def describe_api(*, needs_token: bool) -> dict[str, Any]:
    comments: dict[str, str] = {}
    for file in (SERVICE.file, *SERVICE.file.dependencies):
        comments |= read_comments(file.name)
    schemas = _Schemas(comments)
    for method in SERVICE.methods:  # Answers first: a message of both kinds must allow for them.
        schemas.refer(method.output_type, answer=True)
    paths = {
        f"{RPC_PREFIX}{method.name}": {
            "post": {
                "operationId": method.name,
                "tags": [SERVICE.name],
                "description": comments.get(f"{SERVICE.name}.{method.name}", ""),
                "requestBody": {"required": True}
                | _content(schemas.refer(method.input_type, answer=False)),
                "responses": {
                    "200": {"description": "Done."} | _content(_ref(method.output_type.name)),
                    **{code: _ref(f"Status{code}", "responses") for code in _REFUSALS},
                },
            }
        }
        for method in SERVICE.methods
    }
    return {
        "openapi": "3.0.3",
        "info": {"title": "Ratewise", "version": __version__, "description": _INTRODUCTION},
        "servers": [{"url": "."}],  # Relative, so that it holds under a proxy's path too.
        "security": [{"token": []}] if needs_token else [{}, {"token": []}],
        "paths": paths,
        "components": {
            "schemas": schemas.by_name,
            "responses": {
                f"Status{code}": {"description": meaning} | _content(_ref("Refusal"))
                for code, meaning in _REFUSALS.items()
            },
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


class _Schemas:
    """The schemas of all the messages and enums that have been referred to."""

    def __init__(self, comments: dict[str, str]) -> None:
        self.by_name = dict(_OWN_SCHEMAS)
        self._comments = comments

    def refer(self, message: Any, *, answer: bool) -> _Schema:
        if message.name not in self.by_name:
            self.by_name[message.name] = {
                "type": "object",
                "description": self._comments.get(message.name, ""),
                "properties": dict(self._properties(message, answer)),
            }
        return _ref(message.name)

    def _properties(self, message: Any, answer: bool) -> Iterable[tuple[str, _Schema]]:
        declared = DescriptorProto()
        message.CopyToProto(declared)
        texts = [self._comments.get(f"{message.name}.{each.name}", "") for each in message.fields]
        # A union is clumsy in typed languages, so only the arrays that may hold "NaN" have one.
        has_nan = not self._comments or any("NaN" in text for text in texts)
        for field, form, text in zip(message.fields, declared.field, texts, strict=True):
            schema = self._value(field, answer)
            if form.label == FieldDescriptorProto.LABEL_REPEATED:
                if schema is _NUMBER and has_nan:
                    union = {"oneOf": [_NUMBER, _ref("NonFinite")]}
                    schema = union if answer else _NUMBER | {"nullable": True}
                schema = {"type": "array", "items": schema}
            elif "$ref" in schema:
                schema = {"allOf": [schema]}  # Whatever stands beside a reference is ignored.
            if (oneof := field.containing_oneof) and len(oneof.fields) > 1:
                text += f" At most one of {', '.join(each.json_name for each in oneof.fields)}."
            yield field.json_name, schema | {"description": text}

    def _value(self, field: Any, answer: bool) -> _Schema:
        if enum := field.enum_type:
            names = [each.name for each in enum.values]
            meanings = [f"- {n}: {self._comments.get(f'{enum.name}.{n}', '')}" for n in names]
            text = "\n".join([self._comments.get(enum.name, ""), "", *meanings])
            self.by_name[enum.name] = {"type": "string", "enum": names, "description": text}
            return _ref(enum.name)
        if not field.message_type:
            return _SCALARS[field.type]
        if field.message_type.full_name == "google.protobuf.Timestamp":
            return {"type": "string", "format": "date-time"}
        return self.refer(field.message_type, answer=answer)


def _ref(name: str, section: str = "schemas") -> _Schema:
    return {"$ref": f"#/components/{section}/{name}"}


def _content(schema: _Schema) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": schema}}}
