"""A service inside the caller's process."""

import multiprocessing.util
import os
import shutil
import socket
import sys
import tempfile
import threading
import time
import weakref
from contextlib import ExitStack, suppress

import numpy as np
from google.protobuf.message import Message
from grpc import StatusCode

from ratewise import RatewiseError, UnavailableError
from ratewise.internal import Reply, abandon, keep_core_running
from ratewise_service import limits
from ratewise_service.errors import ServiceError
from ratewise_service.rpc.security import Security
from ratewise_service.rpc.server import serve_grpc, status_message
from ratewise_service.rpc.service import open_service

_DRAIN_SECONDS = 10
_ANSWER_SECONDS = 30

_running: set["EmbeddedService"] = set()
# Held over a fork, which must not come while gRPC starts or stops.
_ports_lock = threading.RLock()


class EmbeddedService:
    """Runs until it is closed or the process ends. Thread-safe.

    Its port opens when the address is first asked for. Until then gRPC's core stays unused, so it
    costs nothing, and has no say when the process forks, as a data loader does.
    """

    def __init__(self, db: str | os.PathLike[str] | None) -> None:
        self.pid = os.getpid()
        self._port = 0
        self._closed = False
        self._callers: set[int] = set()
        with ExitStack() as stack:
            if db is None:
                directory = tempfile.mkdtemp(prefix="ratewise-")
                stack.callback(shutil.rmtree, directory, ignore_errors=True)
                service = open_service(f"{directory}/ratewise.db", durable=False)
            else:
                service = open_service(db)
            self._handlers = stack.enter_context(service)
            self._handlers.counts_calls = False  # No port shows its metrics.
            # A forked child asks for the address on this line.
            self._asking, self._answering = map(stack.enter_context, socket.socketpair())
            self._answering.setblocking(True)
            self._asking.settimeout(_ANSWER_SECONDS)
            threading.Thread(target=self._answer_forks, name="ratewise-port", daemon=True).start()
            stack.callback(self._answering.shutdown, socket.SHUT_RDWR)
            self._stack = stack.pop_all()
        _running.add(self)
        # Later than this, at the interpreter's end, the threads that closing waits for are frozen.
        self._at_exit = weakref.finalize(self, self.close)
        if multiprocessing.parent_process():  # A worker may end without running exit handlers.
            multiprocessing.util.Finalize(None, self._at_exit, exitpriority=-1)

    def call(self, method: str, request: Message) -> Message | Reply:
        """Run a handler on this thread, with the limits and the refusals of the gRPC port."""
        if (size := request.ByteSize()) > limits.MESSAGE_BYTES:
            message = f"it has {size} bytes, and the limit is {limits.MESSAGE_BYTES}"
            return Reply(StatusCode.RESOURCE_EXHAUSTED, message)
        caller = threading.get_ident()
        try:
            self._callers.add(caller)
            if self._closed:
                raise RatewiseError("this client has been closed")
            # NumPy's defaults, whatever the caller has chosen for its own arithmetic.
            with np.errstate(all="warn", under="ignore"):
                return self._handlers.call(method, request)
        except ServiceError as error:
            return Reply(error.code, status_message(error), reason=error.reason)
        finally:
            self._callers.discard(caller)

    def address(self) -> str:
        if not self._port:
            self._port = self._listen() if os.getpid() == self.pid else self._ask_parent()
        return f"127.0.0.1:{self._port}"

    def close(self) -> None:
        """Finish the calls under way, stop, and delete a temporary database."""
        with _ports_lock:
            if self._closed or os.getpid() != self.pid:
                return
            self._closed = True
            self._at_exit.detach()
            _running.discard(self)
            deadline = time.monotonic() + _DRAIN_SECONDS
            while self._callers - {threading.get_ident()} and time.monotonic() < deadline:
                time.sleep(0.005)
            self._stack.close()

    def leave_to_parent(self) -> None:
        abandon(self)
        self._answering.close()

    def _listen(self) -> int:
        with _ports_lock:
            if self._closed:
                raise RatewiseError("this embedded service has been closed")
            if not self._port:
                keep_core_running()
                server = serve_grpc(self._handlers, "127.0.0.1", 0, Security())
                self._port = self._stack.enter_context(server)
            return self._port

    def _answer_forks(self) -> None:
        with suppress(OSError):
            while self._answering.recv(1):
                port = 0
                with suppress(RatewiseError):
                    port = self._listen()
                self._answering.sendall(port.to_bytes(2))

    def _ask_parent(self) -> int:
        with suppress(OSError):
            self._asking.sendall(b"?")
            if port := int.from_bytes(self._asking.recv(2)):
                return port
        raise UnavailableError(
            f"the embedded service of process {self.pid} has been closed, or cannot open a port"
        )


def _after_fork_in_child() -> None:
    _ports_lock.release()
    while _running:
        _running.pop().leave_to_parent()


if sys.platform != "win32":
    os.register_at_fork(
        before=_ports_lock.acquire,
        after_in_parent=_ports_lock.release,
        after_in_child=_after_fork_in_child,
    )
