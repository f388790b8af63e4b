"""JSON, read a piece at a time, so that nothing is built before it is known to be wanted."""

import codecs
import json
import math
import re
from collections.abc import Iterator
from typing import Any

from ratewise_service.limits import TEXT_BYTES

_SPACE = re.compile(rb"[ \t\r\n]*")
_EMPTY = re.compile(rb"\s*\{\s*\}")
_LONE_NULL = re.compile(rb"\s*(?:null|\[\s*null\s*\])(?=\s*[,}])")
_SCALAR = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"|[-+.\w]+')
_ENTRY = rb"\s*(?:%s)(?=\s*[,\]])" % _SCALAR.pattern
_RUN = re.compile(rb"%s(?:\s*,%s){0,4095}" % (_ENTRY, _ENTRY))
# Not JSON, but what R, Julia and C's printf write.
_WORDS = {b"na": math.nan, b"nan": math.nan, b"inf": math.inf, b"infinity": math.inf}
_decode = json.JSONDecoder().decode


class Scanner:
    """A place in a document. Every fault is a ValueError."""

    def __init__(self, body: bytes | bytearray) -> None:
        self._body = body
        self._at = len(codecs.BOM_UTF8) if body.startswith(codecs.BOM_UTF8) else 0

    def peek(self) -> str:
        """Return the next character that is not white space, or "" at the end."""
        try:
            if self._body[self._at] in b" \t\r\n" and (space := _SPACE.match(self._body, self._at)):
                self._at = space.end()
            return chr(self._body[self._at])
        except IndexError:
            return ""

    def expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise self.fault(f"expected {mark!r}" if mark else "expected the end")
        self._at += 1

    def skip_empty(self) -> bool:
        """Read `{}`, if that comes next."""
        return self.peek() == "{" and self._skip(_EMPTY)

    def skip_null(self) -> bool:
        """Read `null`, or `[null]` as R writes it, if that is the value of a field."""
        return self._skip(_LONE_NULL)

    def entries(self, opening: str, closing: str) -> Iterator[None]:
        """Enter an array or an object, and stop before each entry for the caller to read it."""
        self.expect(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self._at += 1
                yield
        self.expect(closing)

    def scalar(self, what: str) -> bytes:
        """Read a string, a number or a word, as it is written."""
        self.peek()
        found = _SCALAR.match(self._body, self._at, self._at + TEXT_BYTES)
        if not found:
            unending = self.peek() == '"'
            raise self.fault(f"{what} is far too long" if unending else f"expected {what}")
        self._at = found.end()
        return bytes(found[0])

    def scalars(self, what: str) -> bytes:
        """Within an array, read one scalar or more, with the commas between them."""
        if found := _RUN.match(self._body, self._at, self._at + TEXT_BYTES):
            self._at = found.end()
            return bytes(found[0])
        return self.scalar(what)

    def fault(self, problem: str) -> ValueError:
        line = self._body.count(b"\n", 0, self._at) + 1
        column = self._at - self._body.rfind(b"\n", 0, self._at)
        return ValueError(f"{problem} at line {line}, column {column}")

    def _skip(self, pattern: re.Pattern[bytes]) -> bool:
        if found := pattern.match(self._body, self._at):
            self._at = found.end()
        return bool(found)


def value_of(scalar: bytes) -> Any:
    if scalar.startswith(b'"') and b"\\" not in scalar and (text := scalar.decode()).isprintable():
        return text[1:-1]
    if scalar.isdigit() and not scalar.startswith(b"0"):
        return int(scalar)
    if (word := scalar.lstrip(b"+-").lower()) in _WORDS:
        return -_WORDS[word] if scalar.startswith(b"-") else _WORDS[word]
    try:
        return _decode(scalar.decode())
    except json.JSONDecodeError:
        raise ValueError(f"{scalar[:80].decode(errors='replace')} is not valid JSON") from None


def values_of(scalars: bytes) -> list[Any]:
    try:
        values: list[Any] = _decode(f"[{scalars.decode()}]")
    except json.JSONDecodeError:
        values = [value_of(each) for each in split(scalars)]
    return values


def split(scalars: bytes) -> list[bytes]:
    return _SCALAR.findall(scalars)
