"""The life of `ratewise serve`: its ports, its signals and its log."""

import ctypes
import logging
import os
import platform
import queue
import signal
import threading
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from ratewise.internal import join_address
from ratewise_service.rpc.handlers import Handlers
from ratewise_service.rpc.security import Security
from ratewise_service.rpc.server import cannot_listen, check_port, serve_grpc
from ratewise_service.rpc.service import open_service

if TYPE_CHECKING:
    from ratewise_service.web.guards import Site

Place = tuple[str, int]

_log = logging.getLogger(__name__)


def run_daemon(
    location: str | os.PathLike[str],
    security: Security,
    *,
    listen: Place,
    http_choices: list[Place],
    allowed_hosts: frozenset[str],
    http_prefix: str,
    health: Place | None,
    cache_bytes: int,
) -> None:
    """Serve until SIGTERM or SIGINT. HTTP goes on the first of `http_choices` that is free."""
    # A handler may run while this thread holds a lock, such as an Event's. This queue allows that.
    signals: queue.SimpleQueue[int] = queue.SimpleQueue()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: signals.put(received))
    check_port(*listen)
    _tune_malloc()
    threading.excepthook = _end_if_out_of_memory
    with ExitStack() as stack:
        handlers = stack.enter_context(open_service(location, cache_bytes=cache_bytes))
        port = stack.enter_context(serve_grpc(handlers, *listen, security))
        addresses = {"listening on": join_address(listen[0], port)}
        if http_choices:
            from ratewise_service.web.guards import Site

            site = Site(allowed_hosts, http_prefix)
            addresses["dashboard at"] = _start_http(stack, handlers, http_choices, security, site)
        if health is not None:
            port = stack.enter_context(serve_grpc(None, *health, Security()))
            addresses["health checks on"] = join_address(health[0], port)
        print("\n".join(map(" ".join, addresses.items())), flush=True)
        fields = {"address": addresses["listening on"], "tls": security.tls}
        _log.info("serving", extra=fields | {"token_required": security.token is not None})
        while True:
            with suppress(queue.Empty):
                signals.get(timeout=1)  # A signal may reach another thread, and not end this wait.
                break
        _log.info("draining")
    _log.info("stopped")


def _end_if_out_of_memory(failure: threading.ExceptHookArgs) -> None:
    """Without its polling thread, gRPC keeps the port open and answers nothing, for good."""
    if failure.exc_type is MemoryError:
        try:
            _log.critical("out of memory: stopping at once")
        finally:
            os._exit(1)  # Every report that was acknowledged is on disk.
    threading.__excepthook__(failure)


def _tune_malloc() -> None:
    """Left alone, glibc keeps what large requests used, in an arena for each thread."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, arena_max = -1, -3, -8
        for option, value in ((trim_threshold, 2**24), (mmap_threshold, 2**22), (arena_max, 2)):
            ctypes.CDLL(None).mallopt(option, value)


def _start_http(
    stack: ExitStack, handlers: Handlers, choices: list[Place], security: Security, site: "Site"
) -> str:
    from ratewise_service.web import start_http

    host, port = choices[0]
    try:
        server = start_http(handlers, host, port, security, site)
    except OSError as error:
        if choices[1:]:
            return _start_http(stack, handlers, choices[1:], security, site)
        raise cannot_listen(host, port, error) from None
    stack.callback(server.stop)
    return f"{'https' if security.tls else 'http'}://{join_address(host, server.port)}/"
