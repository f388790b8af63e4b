"""Dates and times as people write them."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

ORDERS = ("dmy", "mdy")

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)?"
)
_TIME = re.compile(
    r"(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s?(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form + _CLOCK, re.ASCII | re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})(?P<gap>[-/.])(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?)",
        r"(?P<year>[12]\d{3})[-/](?P<month>\d\d)",
        r"(?P<first>\d\d?)(?P<gap>[-/])(?P<then>\d\d?)(?P=gap)" + _YEAR,
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?" + _YEAR,
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?(?P<month>[a-z]{3,9})\.?,?[- ]?" + _YEAR,
        r"(?P<month>[a-z]{3,9})\.?[- ](?:(?P<day>\d\d?)(?:st|nd|rd|th)?,? )?(?P<year>\d{4})",
    )
]


def parse(cell: Any, order: str | None = None) -> datetime.datetime | None:
    """Return the moment, in UTC if it has a zone. Without `order`, 01/02/2024 is no date."""
    if isinstance(cell, datetime.datetime):
        return cell.astimezone(datetime.UTC).replace(tzinfo=None) if cell.tzinfo else cell
    if isinstance(cell, datetime.date):
        return datetime.datetime.combine(cell, datetime.time())
    if not isinstance(cell, str):
        return None
    text = " ".join(cell.split())
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    try:
        return _moment(found.groupdict(), order) if found else None
    except (ValueError, OverflowError):
        return None


def hours(cell: Any) -> float | None:
    """Return a time of day such as 9:30 pm, or a duration such as 36:15:00, in hours."""
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(hours=1)
    if not (
        isinstance(cell, str | datetime.time) and (found := _TIME.fullmatch(str(cell).strip()))
    ):
        return None
    hour, half = int(found["hour"]), (found["half"] or "").lower()
    if half:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half == "p")
    return (
        hour + int(found["minute"]) / 60 + float((found["second"] or "0").replace(",", ".")) / 3600
    )


def is_date(cell: Any) -> bool:
    return any(parse(cell, order) for order in ORDERS)


def orders_of(cells: Iterable[Any]) -> list[str]:
    """Return the orders that make dates of the most cells, or none if no cell needs an order."""
    doubtful = [cell for cell in set(cells) if not parse(cell)]
    counts = {order: sum(bool(parse(cell, order)) for cell in doubtful) for order in ORDERS}
    return [order for order in ORDERS if 0 < counts[order] == max(counts.values())]


def _moment(parts: dict[str, Any], order: str | None) -> datetime.datetime | None:
    day, month = parts.get("day") or "1", parts.get("month", "")
    if "first" in parts:
        if order is None:
            return None
        day, month = (parts["first"], parts["then"])[:: 1 if order == "dmy" else -1]
    if month.isalpha():
        month = 1 + [name.startswith(month.lower()) for name in _MONTHS].index(True)
    year, hour = int(parts["year"]), int(parts["hour"] or 0)
    if len(parts["year"]) == 2:  # as POSIX reads it
        year += 1900 if year >= 69 else 2000
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].lower() == "pm")
    moment = datetime.datetime(year, int(month), int(day), hour, int(parts["minute"] or 0))
    zone = datetime.timedelta(hours=int(parts["hours"] or 0), minutes=int(parts["minutes"] or 0))
    seconds = datetime.timedelta(seconds=float((parts["second"] or "0").replace(",", ".")))
    return moment + seconds + (zone if parts["sign"] == "-" else -zone)
