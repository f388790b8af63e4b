"""Calls with deadlines, retries and failover, safe across threads and processes."""

import os
import random
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from typing import Any, TypeVar, cast

from google.protobuf.message import Message
from grpc import StatusCode

from ratewise import _errors as errors
from ratewise._connection.addresses import proxy_for, split_address
from ratewise._connection.channel import Channel, GrpcChannel, Reply, keep_core_running
from ratewise._connection.credentials import Credentials
from ratewise._connection.details import DATABASE_FAULT
from ratewise._connection.forks import abandon, is_forked
from ratewise._connection.relay import RelayChannel
from ratewise.v1 import rate_service_pb2 as rpc

FIRST_CONTACT_SECONDS = 5.0
"""How long to try a service that has never answered: more likely absent than restarting."""

# The service reports its own faults as INTERNAL, so UNKNOWN is a connection that broke.
_TRANSIENT = {
    StatusCode.UNAVAILABLE,
    StatusCode.DEADLINE_EXCEEDED,
    StatusCode.CANCELLED,
    StatusCode.UNKNOWN,
}
_ERRORS: dict[StatusCode, type[errors.RatewiseError]] = {
    StatusCode.INVALID_ARGUMENT: errors.InvalidArgumentError,
    StatusCode.NOT_FOUND: errors.NotFoundError,
    StatusCode.ALREADY_EXISTS: errors.ConflictError,
    StatusCode.UNAUTHENTICATED: errors.AuthenticationError,
    StatusCode.RESOURCE_EXHAUSTED: errors.UnavailableError,
}
_Response = TypeVar("_Response", bound=Message)
_Page = TypeVar("_Page", rpc.ListExperimentsResponse, rpc.ListOutcomesResponse)
_jitter = random.SystemRandom()  # Leaves the caller's seeded `random` as it is.


class Transport:
    """The way to a service, or to several that share a database."""

    def __init__(self, address: str, credentials: Credentials, timeout: float) -> None:
        self._address = address
        self._addresses = [part.strip() for part in address.split(",")]
        for part in self._addresses:
            split_address(part)
        if not 0 < timeout <= 1e8:
            raise errors.InvalidArgumentError(f"timeout must be 0 to 1e8 seconds, not {timeout}")
        self._credentials = credentials
        self._timeout = timeout
        # One service that hangs must not use up the time in which another would answer.
        self._patience = timeout / len(self._addresses)
        self._current = 0
        self._reached = False
        self._closed = False
        self._lock = threading.Lock()
        self._channels: dict[str, Channel] = {}
        _process.transports.add(self)

    @property
    def address(self) -> str:
        return self._address

    def __str__(self) -> str:
        return self._address

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self.address, self._credentials, self._timeout)
        return Transport, arguments, {"_reached": self._reached}

    def __deepcopy__(self, _: object) -> "Transport":
        """Frameworks copy their operators freely; the copies share the one connection."""
        return self

    def call(self, request: Message, response_type: type[_Response]) -> _Response:
        """Send a request to the RPC that it is named for, again and again until the deadline."""
        method = type(request).__name__.removesuffix("Request")
        start = time.monotonic()
        left, pause, cause = self._timeout, 0.02, None
        while True:
            index = self._current
            reply = self._attempt(index, method, request, response_type, min(left, self._patience))
            if not isinstance(reply, Reply):
                self._reached = True
                return cast(_Response, reply)
            if reply.code not in _TRANSIENT:
                self._reached = True
                raise self._refusal(reply)
            if cause is None or reply.code is not StatusCode.DEADLINE_EXCEEDED:
                cause = reply
            self._reached |= _is_from_service(reply)
            self._current = (index + 1) % len(self._addresses)
            time.sleep(pause * _jitter.uniform(0.5, 1.0))
            pause = min(2 * pause, 0.5)
            waited = time.monotonic() - start
            left = self._timeout - waited
            all_tried = self._current == 0
            if left <= 0 or (all_tried and not self._reached and waited > FIRST_CONTACT_SECONDS):
                raise self._absence(cause, waited)

    def pages(
        self, request: rpc.ListExperimentsRequest | rpc.ListOutcomesRequest, page_type: type[_Page]
    ) -> Iterator[_Page]:
        """Yield each page of a list, asking for the next only when it is wanted."""
        while True:
            page = self.call(request, page_type)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def close(self) -> None:
        with self._lock:
            self._closed = True
            channels, self._channels = self._channels, {}
        for channel in channels.values():
            channel.close()

    def _attempt(
        self, index: int, method: str, request: Message, response_type: type[Message], left: float
    ) -> Message | Reply:
        """Ask one of the services once, and return its response or the failure."""
        address = self._addresses[index]
        channel = self._channel(address)
        reply = channel.call(method, request.SerializeToString(), left)
        if reply.code is StatusCode.OK:
            return response_type.FromString(reply.body)
        if reply.code is StatusCode.DEADLINE_EXCEEDED:
            # Pings miss a connection that dies while it is made, or behind a proxy that answers
            # them. It is dropped and not closed, so that other threads' calls can finish.
            with self._lock:
                if self._channels.get(address) is channel:
                    del self._channels[address]
        return reply

    def _channel(self, address: str) -> Channel:
        with self._lock:
            self._require_open()
            if address not in self._channels:
                kind = RelayChannel if _process.forked else GrpcChannel
                self._channels[address] = kind(address, self._credentials, self._patience)
            return self._channels[address]

    def _require_open(self) -> None:
        if self._closed:
            raise errors.RatewiseError("this client has been closed")

    def _refusal(self, reply: Reply) -> errors.RatewiseError:
        if reply.code is StatusCode.UNIMPLEMENTED:
            return errors.RatewiseError(
                f"what answers at {self.address} is not Ratewise, or is too old for this call"
            )
        if reply.code is StatusCode.RESOURCE_EXHAUSTED and not _is_from_service(reply):
            if "metadata" in reply.message:
                return errors.RatewiseError(f"a token or a message is too long: {reply.message}")
            return errors.InvalidArgumentError(f"the request is too large: {reply.message}")
        return _ERRORS.get(reply.code, errors.RatewiseError)(reply.message)

    def _absence(self, reply: Reply, waited: float) -> errors.UnavailableError:
        if _is_from_service(reply):
            return errors.UnavailableError(f"{reply.message} (tried for {waited:.0f} s)")
        tried = f"at {self.address} (tried for {waited:.0f} s)"
        if self._reached:
            problem = f"the Ratewise service {tried} has stopped answering"
            advice = "It may be down or overloaded, or the network to it broken"
        else:
            problem = f"no Ratewise service answers {tried}"
            tls = "see whether it needs TLS"
            if self._credentials.tls:
                tls = "check the certificates, or pass tls=False if it has no TLS"
            advice = f"Start one with `ratewise serve`; if one is running, {tls}"
        if proxy := next(filter(None, map(proxy_for, self._addresses)), None):
            problem += f" through the proxy {proxy}"
            bypass = "To connect directly, add the service's host to no_proxy"
            advice = f"{advice}. {bypass}" if self._reached else bypass
        return errors.UnavailableError(f"{problem}. {advice}. Last error: {reply.message}")


def _is_from_service(reply: Reply) -> bool:
    """Tell the service's word about its storage from gRPC's own failures with the same code."""
    if reply.reason is None:  # Release 0.1.0 sends no status details, only this fixed wording.
        return reply.message.startswith("the database ")
    return reply.reason == DATABASE_FAULT


class _Process:
    """What has to change in a child of `fork()`."""

    def __init__(self) -> None:
        self.forked = is_forked()
        self.transports: weakref.WeakSet[Transport] = weakref.WeakSet()

    def after_fork(self) -> None:
        self.forked = True
        if keep_core_running.cache_info().currsize:
            abandon(keep_core_running())
        for transport in self.transports:
            abandon(transport._channels)  # Even freeing them would enter the C core.
            transport._channels = {}
            transport._lock = threading.Lock()


_process = _Process()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_process.after_fork)
