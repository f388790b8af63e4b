"""From the bytes of a file to its text."""

import codecs
import gzip
import io
import logging
import sys
import zlib
from pathlib import Path
from typing import IO, Any

from ratewise import InvalidArgumentError

MAX_BYTES = 200 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

_log = logging.getLogger(__name__)


def source_name(path: str) -> str:
    return "standard input" if path == "-" else path


def read_text(path: str) -> str:
    return text_of(source_name(path), read_file(path), None)


def text_of(name: str, content: bytes | str, encoding: str | None) -> str:
    """Decode what a file holds. Lines end in a line feed."""
    text = content if isinstance(content, str) else _decoded(name, content, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InvalidArgumentError(f"{name} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_file(path: str) -> bytes | str:
    """Read a file, or standard input for "-"."""
    if path == "-":
        return read_open(source_name(path), sys.stdin.buffer)
    try:
        with Path(path).open("rb") as file:
            return read_open(path, file)
    except OSError as error:
        raise InvalidArgumentError(f"cannot read {path}: {error.strerror}") from None


def read_open(name: str, file: IO[Any]) -> bytes | str:
    """Read the rest of an open file, gzipped or not."""
    try:
        data: bytes | str = file.read(MAX_BYTES + 1)
        if isinstance(data, bytes) and data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InvalidArgumentError(f"{name} is a damaged or incomplete gzip file") from None
    except (OSError, ValueError) as error:  # it is closed, or was opened with another encoding
        raise InvalidArgumentError(f"cannot read {name}: {error}") from None
    check_bytes(name, len(data))
    return data


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InvalidArgumentError(f"{name} is over the limit of {MAX_BYTES >> 20} MB, unpacked")


def _decoded(name: str, data: bytes, encoding: str | None) -> str:
    encoding = encoding or _detect(name, data)
    try:
        return data.decode(encoding)
    except LookupError:
        raise InvalidArgumentError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InvalidArgumentError(
            f"{name}, row {line}: the encoding is not {encoding}; name it with --encoding"
        ) from None


def _detect(name: str, data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    if b"\0" in head:
        raise InvalidArgumentError(f"{name} is not a text file")
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    if broken <= len(text) - len(text.encode("ascii", "ignore")) - broken:
        return "utf-8"  # even with a stray byte, which is then reported
    _log.warning(f"{name} is not UTF-8, so it is read as Windows-1252; --encoding changes that.")
    return "cp1252"
