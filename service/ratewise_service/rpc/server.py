"""The gRPC port: the RPCs, health checking and reflection."""

import errno
import os
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, cast

import grpc
from google.protobuf.message import DecodeError
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from ratewise.internal import encode_reason, join_address
from ratewise_service import limits
from ratewise_service.errors import ServiceError, StartError
from ratewise_service.rpc.admission import check_encoded
from ratewise_service.rpc.handlers import REQUEST_TYPES, SERVICE, Handlers
from ratewise_service.rpc.intake import Intake
from ratewise_service.rpc.security import TOKEN_REFUSAL, Security
from ratewise_service.rpc.threads import CallThreads
from ratewise_service.rpc.turns import SMALL_BYTES, turn_to_answer, turn_to_read

_DRAIN_SECONDS = 10
_THREADS = 64
# Stock clients allow 8 KiB of metadata, and the status details may repeat the message.
_MESSAGE_BYTES = 3_300
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # Or a second daemon would silently take half of the connections.
    ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
    # How much of a message may arrive before it is asked for. Probing would raise it to megabytes.
    ("grpc.http2.lookahead_bytes", 2 * SMALL_BYTES),
    ("grpc.http2.bdp_probe", 0),
    # Without these two, gRPC pings only during a call, and only twice.
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    # Clients may ping too, as often as gRPC's libraries allow.
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)
_PING_SECONDS = 60.0
"""Pings keep a NAT from forgetting an idle worker, and end connections to lost machines."""


@contextmanager
def serve_grpc(
    handlers: Handlers | None, host: str, port: int, security: Security
) -> Iterator[int]:
    """Serve until the block ends, then finish the calls under way. Yields the port.

    Without handlers, only health checks are answered.
    """
    check_port(host, port)
    with CallThreads(_THREADS) as threads:
        guards: list[grpc.ServerInterceptor] = [_TokenGuard(security)] if security.token else []
        options = (*_OPTIONS, ("grpc.keepalive_time_ms", round(1000 * _PING_SECONDS)))
        server = grpc.server(
            cast(ThreadPoolExecutor, threads), interceptors=guards, options=options
        )
        status = health.HealthServicer()
        status.set(SERVICE.full_name, health_pb2.HealthCheckResponse.SERVING)
        health_pb2_grpc.add_HealthServicer_to_server(status, server)
        if handlers is not None:
            reports, others = Intake(), Intake()  # A crowd of reports holds up no sample.
            methods = {
                name: _method(handlers, name, reports if name == "ReportOutcome" else others)
                for name in REQUEST_TYPES
            }
            server.add_generic_rpc_handlers(
                [grpc.method_handlers_generic_handler(SERVICE.full_name, methods)]
            )
            names = [SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME]
            reflection.enable_server_reflection(names, server)
        port = _bind(server, join_address(host, port), security)
        server.start()
        try:
            yield port
        finally:
            status.enter_graceful_shutdown()
            server.stop(_DRAIN_SECONDS).wait()


def check_port(host: str, port: int) -> None:
    """gRPC gives no reason for a failure, and settles for one of a name's several addresses."""
    try:
        failures = []
        places = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        for family, *_, place in places:
            try:
                socket.create_server(place[:2], family=family).close()
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    raise
                failures.append(error)
        if len(failures) == len(places):
            raise failures[0]
    except (OSError, UnicodeError) as error:
        raise cannot_listen(host, port, error) from None


def cannot_listen(host: str, port: int, error: Exception) -> StartError:
    number = getattr(error, "errno", None) or 0
    reason = os.strerror(number) if number > 0 else getattr(error, "strerror", None) or error
    return StartError(f"cannot listen on {join_address(host, port)}: {reason}")


def status_message(error: ServiceError) -> str:
    """Shorten a refusal to what any client accepts. Too long a one is lost, with its code."""
    message, size = str(error), 0
    for index, character in enumerate(message):
        plain = " " <= character <= "~" and character != "%"
        size += 1 if plain else 3 * len(character.encode())  # It is sent percent-encoded.
        if size > _MESSAGE_BYTES:
            return f"{message[:index]}..."
    return message


def _bind(server: grpc.Server, address: str, security: Security) -> int:
    try:
        if not (security.cert_file and security.key_file):
            return server.add_insecure_port(address)
        authority = security.client_ca_file.read_bytes() if security.client_ca_file else None
        pair = (security.key_file.read_bytes(), security.cert_file.read_bytes())
        credentials = grpc.ssl_server_credentials([pair], authority, authority is not None)
        return server.add_secure_port(address, credentials)
    except RuntimeError:
        raise StartError(f"cannot listen on {address}") from None


def _method(handlers: Handlers, name: str, intake: Intake) -> "grpc.RpcMethodHandler[bytes, bytes]":
    request_type = REQUEST_TYPES[name]

    def respond(body: bytes) -> bytes:
        request = request_type.FromString(body)
        with turn_to_answer(request):
            return handlers.call(name, request).SerializeToString()

    def answer(messages: Iterator[bytes], context: grpc.ServicerContext) -> bytes:
        arrival = intake.enter(context)
        try:
            body = intake.receive(arrival, messages)
            if len(body) <= SMALL_BYTES:
                return respond(body)
            with turn_to_read(len(body)):
                intake.leave(arrival)
                check_encoded(body, request_type)
                return respond(body)
        except DecodeError:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"the body is not a {name}Request")
        except ServiceError as error:
            message = status_message(error)
            if error.reason:
                context.set_trailing_metadata((encode_reason(error.code, message, error.reason),))
            context.abort(error.code, message)
        finally:
            intake.leave(arrival)

    # On the wire this is a unary call. As a stream, its message is read only when we ask for it.
    return grpc.stream_unary_rpc_method_handler(answer)


class _TokenGuard(grpc.ServerInterceptor):
    """Refuses a call without the token before its body is read. Health checks need none."""

    def __init__(self, security: Security) -> None:
        self._security = security
        self._refusal: Any = grpc.stream_stream_rpc_method_handler(
            lambda _, context: context.abort(grpc.StatusCode.UNAUTHENTICATED, TOKEN_REFUSAL)
        )

    def intercept_service(
        self, continuation: Callable[[Any], Any], details: grpc.HandlerCallDetails
    ) -> Any:
        offered = dict(details.invocation_metadata).get("authorization", "")
        if self._security.admits(str(offered)) or details.method == f"/{health.SERVICE_NAME}/Check":
            return continuation(details)
        return self._refusal
