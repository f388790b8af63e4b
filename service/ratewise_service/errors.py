"""Why a call or a start was refused."""

import re

from grpc import StatusCode

from ratewise import RatewiseError

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class ServiceError(RatewiseError):
    """A refusal, with the status code that the caller gets."""

    reason: str | None = None
    """Sent in the status details, where the code alone does not tell the cause."""

    def __init__(self, code: StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class StartError(RatewiseError):
    """The service cannot start as it was told to. Nothing was changed."""


def invalid(message: str) -> ServiceError:
    return ServiceError(StatusCode.INVALID_ARGUMENT, message)


def not_found(name: str) -> ServiceError:
    return ServiceError(StatusCode.NOT_FOUND, f"there is no experiment named {name!r}")


def check_text(field: str, text: str, longest: int, *, required: bool = True) -> None:
    """Refuse text that is too long, or that would garble a log or a terminal."""
    if len(text) > longest:
        raise invalid(f"{field} has {len(text):,} characters; the limit is {longest}")
    if required and not text:
        raise invalid(f"{field} must not be empty")
    if _CONTROL_CHARACTER.search(text):
        raise invalid(f"{field} must not contain control characters: {text!r}")


def check_between(field: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise invalid(f"{field} must be from {low:,} to {high:,}, not {value:,}")
