"""Calls to a service in this process, with no socket and no other thread in between."""

import os
from typing import Protocol

from google.protobuf.message import Message

from ratewise._connection.channel import Reply
from ratewise._connection.credentials import Credentials
from ratewise._connection.transport import Transport

_TIMEOUT_SECONDS = 30.0


class LocalService(Protocol):
    """A service that belongs to the process `pid`."""

    pid: int

    def call(self, method: str, request: Message) -> Message | Reply:
        """Return the response, or the failure that gRPC would have brought."""

    def address(self) -> str:
        """Return where other processes reach it. A forked child may ask too."""

    def close(self) -> None:
        """Stop the service. In a forked child, do nothing."""


class DirectTransport(Transport):
    """Owns a local service. A copy that is pickled or inherited through `fork` uses its address."""

    def __init__(self, service: LocalService) -> None:
        super().__init__("127.0.0.1:0", Credentials(), _TIMEOUT_SECONDS)
        self._service = service
        self._reached = True
        self._located = False

    @property
    def address(self) -> str:
        self._locate()
        return self._address

    def __str__(self) -> str:
        return self._address if self._located else "an embedded service"

    def close(self) -> None:
        super().close()
        self._service.close()

    def _attempt(
        self, index: int, method: str, request: Message, response_type: type[Message], left: float
    ) -> Message | Reply:
        self._require_open()
        if os.getpid() == self._service.pid:
            return self._service.call(method, request)
        self._locate()
        return super()._attempt(index, method, request, response_type, left)

    def _locate(self) -> None:
        if not (self._located or self._closed):
            self._address = self._service.address()
            self._addresses, self._located = [self._address], True
