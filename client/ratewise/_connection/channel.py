"""One attempt at one call, in bytes. Nothing else in the client touches gRPC's C core."""

from functools import cache
from typing import NamedTuple, Protocol

import grpc

from ratewise._connection.addresses import is_loopback, split_address
from ratewise._connection.credentials import Credentials
from ratewise._connection.details import decode_reason

_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    # gRPC's own back-off grows to two minutes, which would outlast any restart.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
    # A refusal's message travels as metadata, where a Chinese character takes nine bytes.
    ("grpc.max_metadata_size", 2**17),
    ("grpc.absolute_max_metadata_size", 2**18),
)


class Reply(NamedTuple):
    """A response, or the status of a failure with the reason from its details."""

    code: grpc.StatusCode
    message: str = ""
    body: bytes = b""
    reason: str | None = None


class Channel(Protocol):
    def call(self, method: str, body: bytes, timeout: float) -> Reply: ...

    def close(self) -> None: ...


class GrpcChannel:
    """A connection to one service, for calls that may take `patience` seconds."""

    def __init__(self, address: str, credentials: Credentials, patience: float) -> None:
        keep_core_running()
        options = [*_OPTIONS, *_keepalive(patience)]
        if is_loopback(split_address(address)[0]):
            # A proxy named by http_proxy would reach its own loopback, not ours.
            options.append(("grpc.enable_http_proxy", 0))
        if credentials.tls:
            secrets = grpc.ssl_channel_credentials(
                credentials.authority, credentials.key, credentials.certificate
            )
            self._channel = grpc.secure_channel(address, secrets, options)
        else:
            self._channel = grpc.insecure_channel(address, options)
        token = credentials.token
        self._metadata = (("authorization", f"Bearer {token}"),) if token else None
        self._methods: dict[str, grpc.UnaryUnaryMultiCallable[bytes, bytes]] = {}

    def call(self, method: str, body: bytes, timeout: float) -> Reply:
        if method not in self._methods:
            self._methods[method] = self._channel.unary_unary(f"/ratewise.v1.RateService/{method}")
        try:
            response = self._methods[method](body, timeout=timeout, metadata=self._metadata)
        except grpc.RpcError as error:
            reason = decode_reason(error.trailing_metadata())
            return Reply(error.code(), error.details() or "", reason=reason)
        return Reply(grpc.StatusCode.OK, body=response)

    def close(self) -> None:
        self._channel.close()


def _keepalive(patience: float) -> list[tuple[str, int]]:
    """Find out that a NAT or VPN has forgotten the connection while there is time to dial again.

    Only a call that hears nothing sends pings, and gRPC stops at two in a row, so no server takes
    them for abuse. It is the service that pings an idle connection.
    """
    quiet, wait = min(patience / 6, 10), min(patience / 3, 20)
    seconds = {
        "grpc.keepalive_time_ms": quiet,
        # Which of these two counts depends on the release of gRPC.
        "grpc.keepalive_timeout_ms": wait,
        "grpc.http2.ping_timeout_ms": wait,
    }
    return [(option, max(round(1000 * each), 100)) for option, each in seconds.items()]


@cache
def keep_core_running() -> grpc.Channel:
    """Hold a channel that never connects.

    When its last channel goes, gRPC's C core shuts down on a thread of its own, and a `fork()`
    during that hangs the parent.
    """
    return grpc.insecure_channel("ipv4:127.0.0.1:0", [("grpc.enable_http_proxy", 0)])
