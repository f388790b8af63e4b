"""Keeping large requests from exhausting the daemon's memory.

Two bytes on the wire can become sixty in memory, so a request that is within the limit on bytes is
still counted before it is parsed.
"""

import re
from typing import Any

from google.protobuf.message import DecodeError, Message

from ratewise_service import limits
from ratewise_service.errors import invalid

_HARMLESS_BYTES = 2**20
_MOST_MESSAGES = 1_000
_SPARE_FIELDS = 10_000
_MOST_FIELDS = limits.BATCH_VALUES + _SPARE_FIELDS
_VARINT, _FIXED64, _DELIMITED, _FIXED32 = 0, 1, 2, 5
# Doubles that are not packed, each under a tag of one byte. They are no larger once parsed.
_TAGS = re.escape(bytes(number << 3 | _FIXED64 for number in range(1, 16)))
_DOUBLES = re.compile(b"(?:[%s].{8}){0,4096}" % _TAGS, re.DOTALL)


def check_encoded(body: bytes, message_type: type[Message]) -> None:
    """Refuse a protobuf message that has more parts than any valid request."""
    if len(body) > _HARMLESS_BYTES:
        try:
            _Census(body).count(0, len(body), message_type.DESCRIPTOR)
        except IndexError:
            raise DecodeError from None


class _Census:
    def __init__(self, body: bytes) -> None:
        self._body = body
        self._messages = self._fields = 0

    def count(self, at: int, end: int, descriptor: Any) -> None:
        body, fields = self._body, dict(descriptor.fields_by_number)
        most = _MOST_FIELDS
        if descriptor.name != "ReportOutcomeRequest":  # Nothing else is longer than a column.
            most = min(most, self._fields + limits.BATCH_OUTCOMES + _SPARE_FIELDS)
        while at < end:
            tag, at = _varint(body, at)
            field, form = fields.get(tag >> 3), tag & 7
            self._fields += 1
            if form == _DELIMITED:
                size, at = _varint(body, at)
                if field is None or field.type == field.TYPE_DOUBLE:
                    pass
                elif field.type == field.TYPE_STRING:
                    if size > limits.TEXT_BYTES:
                        raise invalid(f"{field.name} is far too long: it has {size:,} bytes")
                elif field.message_type:
                    self._messages += 1
                    if self._messages > _MOST_MESSAGES:
                        raise invalid(
                            f"{field.name} has too many entries: the limit is"
                            f" {limits.PARAMETERS} parameters"
                        )
                    self.count(at, at + size, field.message_type)
                else:
                    self._fields += size  # Packed integers, of one byte or more.
                at += size
            elif form == _VARINT:
                _, at = _varint(body, at)
            elif form == _FIXED64:
                run = _DOUBLES.match(body, at + 8, end)
                at = max(run.end() if run else 0, at + 8)
            elif form == _FIXED32:
                at += 4
            if self._fields > most:
                raise invalid(
                    f"{field.name if field else 'an unknown field'} has too many entries: a batch"
                    f" holds {limits.BATCH_OUTCOMES:,} outcomes and {limits.BATCH_VALUES:,} values"
                )


def _varint(body: bytes, at: int) -> tuple[int, int]:
    """Return the number at that place, and the place after it."""
    if (value := body[at]) < 0x80:
        return value, at + 1
    value = 0
    for index in range(10):
        value |= (body[at + index] & 0x7F) << 7 * index
        if body[at + index] < 0x80:
            return value, at + index + 1
    raise DecodeError
