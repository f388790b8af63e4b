"""From the bytes of a file to its text."""

import codecs
import gzip
import io
import logging
import sys
import zlib
from pathlib import Path

from ratewise import InvalidArgumentError

MAX_BYTES = 200 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"PAR1\x15": "a Parquet file",
}

_log = logging.getLogger(__name__)


def source_name(path: str) -> str:
    return "standard input" if path == "-" else path


def read_text(path: str, encoding: str | None = None) -> str:
    """Read a file, or standard input for "-", gzipped or not. Lines end in a line feed."""
    name, data = source_name(path), _read_bytes(path)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InvalidArgumentError(f"{name} is {kind}: save the table as CSV")
    encoding = encoding or _detect(name, data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InvalidArgumentError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InvalidArgumentError(
            f"{name}, row {line}: the encoding is not {encoding}; name it with --encoding"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InvalidArgumentError(f"{name} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: str) -> bytes:
    name = source_name(path)
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InvalidArgumentError(f"{name} is a damaged or incomplete gzip file") from None
    except OSError as error:
        raise InvalidArgumentError(f"cannot read {name}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InvalidArgumentError(f"{name} is over the limit of {MAX_BYTES >> 20} MB, unpacked")
    return data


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
