"""From JSON to a request: protobuf's mapping, and what R, Julia, MATLAB and Python write instead.

The message's fields say what may come next, and how much of it. So a body is refused at its first
wrong bracket or surplus entry, and takes little more memory than the request that it stands for.
"""

import math
from array import array
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from google.protobuf import json_format
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message

from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service import limits
from ratewise_service.web import tables
from ratewise_service.web.scanner import Scanner, split, value_of, values_of

_MOST_ENTRIES = {
    "Settings.parameters": limits.PARAMETERS,
    "Choice.labels": limits.LABELS,
    "PaperSettings.widths": 64,
    "PaperSettings.offsets": 64,
    "Training.groups": limits.GROUPS,
    "Training.warnings": limits.WARNINGS_PER_REPORT,
    "ReportOutcomeRequest.columns": limits.PARAMETERS,
    "ReportOutcomeRequest.parent_errors": limits.JSON_VALUES,
    "ReportOutcomeRequest.child_errors": limits.JSON_VALUES,
}
# Elsewhere null means that a field is left out. Here the default, 0, would erase the log.
_NEVER_NULL = "ratewise.v1.PruneOutcomesRequest.keep"
_ROW_NAME = "_row"  # R adds it to each row of a data frame whose rows have names.


def read_message(body: bytes | bytearray, message: Message) -> None:
    """Fill a message from a body, or raise an error that names the place."""
    scanner = Scanner(body)
    if scanner.peek() not in ("{", ""):
        raise ValueError("it must be a JSON object")
    if scanner.peek():
        _Reader(scanner).read(message)
        scanner.expect("")


class _Reader:
    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self._texts = 0

    def read(self, message: Message, label: str = "") -> None:
        scanner, fields = self._scanner, _fields(message.DESCRIPTOR)
        if scanner.peek() != "{":
            raise scanner.fault(f"expected an object for {label}")
        message.SetInParent()
        plain: dict[str, Any] = {}
        numbers: dict[str, tables.Table | None] = {}
        seen: set[str] = set()
        for _ in scanner.entries("{", "}"):
            key = value_of(scanner.scalar("a field's name"))
            if key == _ROW_NAME:
                scanner.expect(":")
                scanner.scalar(f"a name for {key}")
                continue
            if key not in fields:
                known = ", ".join(each.json_name for each in message.DESCRIPTOR.fields)
                raise scanner.fault(f"there is no field {key!r:.80} (there are: {known})")
            if key in seen:
                raise scanner.fault(f"duplicate key {key}")
            seen.add(key)
            scanner.expect(":")
            field, most = fields[key]
            # R writes NULL, and a data frame's empty cell, as {}. For a message it means "given".
            if (most or not field.message_type) and scanner.skip_empty():
                _check_may_be_null(field, key)
            elif field.message_type:
                self._read_messages(message, field, key, most)
            elif not most:
                plain[field.name] = self._read_one(field, key)
            elif field.type == field.TYPE_DOUBLE:
                numbers[field.name] = self._read_numbers(key, most)
            else:
                self._read_list(message, field, key, most)
        for name, value in plain.items():
            _set(message, fields[name][0], value)
        if isinstance(message, rpc.ReportOutcomeRequest):
            tables.fill_report(message, numbers)
        else:
            tables.fill(message, numbers)
        if isinstance(message, pb.Column) and message.labels and _is_one_nan(message.values):
            del message.values[:]  # NA in a data frame's cell.

    def _each(self) -> Iterator[None]:
        """Stop before each entry of an array, or before a value that stands in for one."""
        return self._scanner.entries("[", "]") if self._scanner.peek() == "[" else iter([None])

    def _read_messages(self, message: Message, field: FieldDescriptor, key: str, most: int) -> None:
        if self._scanner.skip_null():
            return
        part = getattr(message, field.name)
        if most:
            for _ in self._each():
                self._check_count(key, len(part) + 1, most)
                self.read(part.add(), key)
        elif field.containing_oneof and (other := message.WhichOneof(field.containing_oneof.name)):
            # A data frame writes both in every row, and one of them is empty. If both are, the
            # proto's first counts.
            self.read(given := type(part)(), key)
            earlier = getattr(message, other).ByteSize()
            if earlier and given.ByteSize():
                raise self._scanner.fault(f"give {other} or {key}, not both,")
            if given.ByteSize() or (not earlier and field == field.containing_oneof.fields[0]):
                part.CopyFrom(given)
                part.SetInParent()
        else:
            self.read(part, key)

    def _read_one(self, field: FieldDescriptor, key: str) -> Any:
        """R puts even a single value in brackets."""
        boxed = self._scanner.peek() == "["
        if boxed:
            self._scanner.expect("[")
        value = _typed(field, self._scanner.scalar(f"one value for {key}"))
        if boxed and self._scanner.peek() == ",":
            raise self._scanner.fault(f"expected one value for {key}")
        if boxed:
            self._scanner.expect("]")
        if value is None:
            _check_may_be_null(field, key)
        return value

    def _read_list(self, message: Message, field: FieldDescriptor, key: str, most: int) -> None:
        """Read labels or whole numbers."""
        if self._scanner.skip_null():
            return
        entries = getattr(message, field.name)
        for run in self._runs(key):
            values = values_of(run)
            self._texts += len(values)
            self._check_count(key, len(entries) + len(values), most)
            self._check_count("the request", self._texts, limits.BATCH_VALUES)
            if None in values:
                raise self._scanner.fault(f"{key} must not hold null")
            if field.type != field.TYPE_STRING:
                entries.extend(
                    getattr(json_format.ParseDict({key: values}, type(message)()), field.name)
                )
            elif set(map(type, values)) == {str}:
                entries.extend(values)
            else:
                entries.extend(_typed(field, each) for each in split(run))

    def _runs(self, key: str) -> Iterator[bytes]:
        """Yield the scalars of a list in pieces. It may be a matrix of one row or one column."""
        scanner, what = self._scanner, f"a value for {key}"
        if scanner.peek() != "[":
            yield scanner.scalar(what)
            return
        entries, long_row = 0, False
        for _ in scanner.entries("[", "]"):
            entries += 1
            if scanner.peek() != "[":
                yield scanner.scalars(what)
                continue
            scanner.expect("[")
            yield scanner.scalar(what)
            while scanner.peek() == ",":
                scanner.expect(",")
                long_row = True
                yield scanner.scalars(what)
            scanner.expect("]")
        if long_row and entries > 1:
            raise ValueError(f"{key} takes a list, not rows of several")

    def _read_numbers(self, key: str, most: int) -> tables.Table | None:
        scanner, table = self._scanner, tables.Table(key)
        what = f"a number for {key}"
        if scanner.peek() != "[":
            if (scalar := scanner.scalar(what)) == b"null":
                return None
            table.values.extend(_doubles(key, scalar))
            return table
        for _ in scanner.entries("[", "]"):
            row, start = scanner.peek() == "[", len(table.values)
            for _ in scanner.entries("[", "]") if row else [None]:
                table.values.extend(_doubles(key, scanner.scalars(what)))
                self._check_count(key, len(table.values), most)
            if row:
                table.rows.append((start, len(table.values)))
                self._check_count(key, len(table.rows), limits.BATCH_OUTCOMES)
        return table

    def _check_count(self, key: str, count: int, most: int) -> None:
        if count > most:
            raise ValueError(f"{key} has too many entries; the limit is {most:,}")


@cache
def _fields(descriptor: Descriptor) -> dict[str, tuple[Any, int]]:
    """Map both spellings of each field to it, and to how many entries it takes if it is a list."""
    fields = {}
    for field in descriptor.fields:
        most = 0
        # Releases of protobuf disagree on how to ask.
        if field.is_repeated if hasattr(field, "is_repeated") else _has_repeated_label(field):
            most = _MOST_ENTRIES.get(f"{descriptor.name}.{field.name}", limits.BATCH_OUTCOMES)
        fields[field.name] = fields[field.json_name] = (field, most)
    return fields


def _check_may_be_null(field: FieldDescriptor, key: str) -> None:
    if field.full_name == _NEVER_NULL:
        raise ValueError(f"{key} must be a number, not null; 0 removes every outcome")


def _is_one_nan(values: Sequence[float]) -> bool:
    return len(values) == 1 and math.isnan(values[0])


def _has_repeated_label(field: Any) -> bool:
    return bool(field.label == field.LABEL_REPEATED)


def _set(message: Message, field: FieldDescriptor, value: Any) -> None:
    """Leave all but plain text and small whole numbers to protobuf's own rules, which are slow."""
    text = type(value) is str and field.type == field.TYPE_STRING and value.isprintable()
    if text or (type(value) is int and field.type == field.TYPE_INT32 and abs(value) < 2**31):
        setattr(message, field.name, value)
    elif value is not None:
        json_format.ParseDict({field.name: value}, message)


def _typed(field: FieldDescriptor, scalar: bytes) -> Any:
    """A number that is given for a name, an id or a label is taken as it is written."""
    value = value_of(scalar)
    if field.type == field.TYPE_STRING and type(value) in (int, float) and math.isfinite(value):
        return scalar.decode()
    return value


def _doubles(key: str, scalars: bytes) -> "array[float]":
    values = values_of(scalars)
    try:
        try:
            return array("d", values)
        except TypeError:
            return array(
                "d", [math.nan if each in (None, "NA") else float(each) for each in values]
            )
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{key} must hold numbers: {error}") from None
