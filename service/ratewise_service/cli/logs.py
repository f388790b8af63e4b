"""Logs on stderr: one event a line, with its fields apart from its message."""

import json
import logging
from datetime import UTC, datetime
from typing import Any

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class _Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {"time": time, "level": record.levelname.lower(), "event": record.getMessage()}
        fields: dict[str, Any] = {k: v for k, v in vars(record).items() if k not in _STANDARD}
        trace = {"traceback": self.formatException(record.exc_info)} if record.exc_info else {}
        if self._as_json:
            return json.dumps(head | fields | trace, default=str)
        words = [*head.values(), *(f"{key}={value!r}" for key, value in fields.items())]
        return "\n".join([" ".join(words), *trace.values()])


def configure_logs(level: str, *, as_json: bool) -> None:
    """Libraries log only warnings: their debugging output may show requests and secrets."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json=as_json))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("ratewise_service").setLevel(level.upper())
