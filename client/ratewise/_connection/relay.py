"""Calls from a forked process, made on its behalf by a fresh one.

gRPC's C core does not survive `fork()` once threads have used it: calls in the child hang or
crash, depending on the version and on what the parent was doing. So a forked child leaves the core
alone, and starts one small interpreter, the relay, for all its clients. Each call under way has a
line to it: a socket, whose other end a thread of the relay answers.
"""

import os
import pickle
import socket
import subprocess
import sys
import threading
import weakref
from contextlib import closing, suppress

import grpc

from ratewise._connection.channel import GrpcChannel, Reply
from ratewise._connection.credentials import Credentials

_START_SECONDS = 30.0
"""Allowed beyond a call's deadline, which the relay keeps: its interpreter may be starting."""


class RelayChannel:
    """A connection to one service through this process's relay."""

    def __init__(self, address: str, credentials: Credentials, patience: float) -> None:
        self._greeting = (address, credentials, patience)
        self._idle: list[socket.socket] = []
        weakref.finalize(self, _hang_up, self._idle)

    def call(self, method: str, body: bytes, timeout: float) -> Reply:
        try:
            return self._exchange(method, body, timeout)
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            return Reply(grpc.StatusCode.UNAVAILABLE, f"the relay process failed: {error!r}")

    def close(self) -> None:
        _hang_up(self._idle)

    def _exchange(self, method: str, body: bytes, timeout: float) -> Reply:
        message = pickle.dumps((method, body, timeout))
        try:
            line = self._idle.pop()
        except IndexError:
            line, message = _relay.dial(), pickle.dumps(self._greeting) + message
        try:
            line.settimeout(timeout + _START_SECONDS)
            line.sendall(message)
            with line.makefile("rb") as replies:
                reply: Reply = pickle.load(replies)
        except BaseException:
            line.close()  # An interrupted call's reply must not be taken for the next one's.
            raise
        self._idle.append(line)
        return reply


def _hang_up(lines: list[socket.socket]) -> None:
    with suppress(IndexError):
        while True:
            lines.pop().close()


class _Relay:
    """The relay process. It serves this process's own forks too, and ends with the last of them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._switchboard: socket.socket | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def dial(self) -> socket.socket:
        """Return a new line, starting the relay if there is none."""
        line, far_end = socket.socketpair()
        with self.lock, far_end:
            self._switchboard = self._switchboard or self._start()
            try:
                socket.send_fds(self._switchboard, [b"+"], [far_end.fileno()])
            except OSError:  # It was killed. The caller's next attempt starts another.
                line.close()
                self._switchboard.close()
                self._switchboard = None
                raise
        return line

    def _start(self) -> socket.socket:
        switchboard, far_end = socket.socketpair()
        with far_end:
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-c",
                    f"from {__name__} import serve; serve()",
                ],
                stdin=far_end.fileno(),
                stdout=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the caller.
            )
        return switchboard


_relay = _Relay()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=lambda: setattr(_relay, "lock", threading.Lock()))


def serve() -> None:
    """Answer each line that is handed over, until the callers have gone."""
    switchboard = socket.socket(fileno=0)
    switchboard.setblocking(True)
    with suppress(ConnectionError):
        while (received := socket.recv_fds(switchboard, 1, 1))[0]:
            for descriptor in received[1]:
                threading.Thread(target=_answer, args=[descriptor], daemon=True).start()
    os._exit(0)


def _answer(descriptor: int) -> None:
    with (
        suppress(EOFError, OSError, pickle.UnpicklingError),
        socket.socket(fileno=descriptor) as line,
        line.makefile("rb") as calls,
    ):
        line.setblocking(True)  # The caller may have set a default timeout for its sockets.
        with closing(GrpcChannel(*pickle.load(calls))) as channel:
            while True:
                line.sendall(pickle.dumps(channel.call(*pickle.load(calls))))
