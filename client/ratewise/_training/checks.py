"""What every way of setting a learning rate accepts."""

from ratewise._errors import InvalidArgumentError

RATE_NAMES = ("rate", "lr", "learning_rate")


def check_patience(patience: float) -> None:
    if not 0 <= patience <= 1e6:
        raise InvalidArgumentError(f"patience must be 0 to 1e6 seconds, not {patience}")


def check_number(field: str, value: object) -> None:
    if not hasattr(value, "__float__") or getattr(value, "shape", ()) != ():
        raise InvalidArgumentError(f"{field} must be one number, not {value!r:.80}")
