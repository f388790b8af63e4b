"""Calls from a forked process, made on its behalf by a fresh one.

gRPC's C core does not survive `fork()` once threads have used it: calls in the child hang or
crash, depending on the version and on what the parent was doing. So a forked child leaves the core
alone, starts a small interpreter, and passes its calls to that over a pipe.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO

import grpc

from ratewise._channel import GrpcChannel, Reply
from ratewise._credentials import Credentials


class RelayChannel:
    """A connection to one service through a relay process, one call at a time."""

    def __init__(self, address: str, credentials: Credentials) -> None:
        self._greeting = (address, credentials)
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, method: str, body: bytes, timeout: float) -> Reply:
        with self._lock:
            try:
                return self._exchange(method, body, timeout)
            except (EOFError, OSError, pickle.UnpicklingError) as error:
                self.close()
                return Reply(grpc.StatusCode.UNAVAILABLE, f"the relay process failed: {error!r}")
            except BaseException:
                # An interrupted call's reply must not be taken for the next one's.
                self.close()
                raise

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()

    def _exchange(self, method: str, body: bytes, timeout: float) -> Reply:
        messages: list[object] = [(method, body, timeout)]
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", "from ratewise._relay import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the caller; the relay ends with its pipe.
            )
            messages.insert(0, self._greeting)
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        for message in messages:
            _send(message, requests)
        reply: Reply = pickle.load(replies)
        return reply


def serve() -> None:
    """Answer the parent's calls until it goes away."""
    with suppress(EOFError, BrokenPipeError):
        channel = GrpcChannel(*pickle.load(sys.stdin.buffer))
        while True:
            _send(channel.call(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
