"""The life of `ratewise serve`: its ports, its signals and its log."""

import ctypes
import logging
import os
import platform
import queue
import signal
import sys
import threading
import time
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from ratewise import __version__
from ratewise.internal import join_address
from ratewise_service.rpc.handlers import Handlers
from ratewise_service.rpc.security import Security
from ratewise_service.rpc.server import cannot_listen, check_port, serve_grpc
from ratewise_service.rpc.service import open_service

if TYPE_CHECKING:
    from ratewise_service.web.guards import Site

Place = tuple[str, int]

_OPEN_FILES = 2**16
_STOP_SECONDS = 30
"""Above the drains of both ports, and below the 45 s after which deploy/ has the daemon killed."""

_OTHER_SIGNALS = ("SIGHUP", "SIGQUIT", "SIGBREAK", "SIGUSR1", "SIGUSR2", "SIGXCPU")
"""They would kill it. Batch systems send the last three when a job's time is nearly up."""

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
    """Serve until a signal says to stop. HTTP goes on the first of `http_choices` that is free."""
    signals = _catch_signals()
    check_port(*listen)
    _tune_malloc()
    _allow_many_connections()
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
        with suppress(OSError):  # The output may be on the full disk that it is started to free.
            print("\n".join(map(" ".join, addresses.items())), flush=True)
        fields = {"address": addresses["listening on"], "version": __version__, "tls": security.tls}
        _log.info("serving", extra=fields | {"token_required": security.token is not None})
        while True:
            with suppress(queue.Empty):
                # A signal may reach another thread, and not end this wait.
                received = signals.get(timeout=1)
                break
        _log.info("draining", extra={"signal": signal.Signals(received).name})
    _log.info("stopped")
    _let_go_of_closed_outputs()


def _catch_signals() -> queue.SimpleQueue[int]:
    """Return a queue of the signals to stop. The first also starts the time allowed for that."""
    # A handler may run while this thread holds a lock, such as an Event's. These queues allow that.
    signals: queue.SimpleQueue[int] = queue.SimpleQueue()
    alarm: queue.SimpleQueue[int] = queue.SimpleQueue()

    def catch(number: int, _: object) -> None:
        signals.put(number)
        alarm.put(number)

    def end_when_overdue() -> None:
        alarm.get()
        time.sleep(_STOP_SECONDS)
        _end_at_once(f"no clean stop in {_STOP_SECONDS} s, as the database or its disk hangs")

    signal.signal(signal.SIGTERM, catch)
    signal.signal(signal.SIGINT, catch)
    for name in _OTHER_SIGNALS:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # As SIGHUP is under nohup.
            signal.signal(number, catch)
    threading.Thread(target=end_when_overdue, name="ratewise-stop", daemon=True).start()
    return signals


def _let_go_of_closed_outputs() -> None:
    """Python exits with 120 if it cannot flush them, as after the terminal has been closed."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _end_at_once(cause: str) -> None:
    try:
        _log.critical("%s: stopping at once", cause)
    finally:
        os._exit(1)  # Every report that was acknowledged is on disk.


def _end_if_out_of_memory(failure: threading.ExceptHookArgs) -> None:
    """Without its polling thread, gRPC keeps the port open and answers nothing, for good."""
    if failure.exc_type is MemoryError:
        _end_at_once("out of memory")
    threading.__excepthook__(failure)


def _tune_malloc() -> None:
    """Left alone, glibc keeps what large requests used, in an arena for each thread."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold, arena_max = -1, -3, -8
        for option, value in ((trim_threshold, 2**24), (mmap_threshold, 2**22), (arena_max, 2)):
            ctypes.CDLL(None).mallopt(option, value)


def _allow_many_connections() -> None:
    """Each worker takes a file descriptor, and the usual 1,024 may leave the database none."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        if 0 <= soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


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
