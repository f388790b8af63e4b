"""A TCP relay on loopback that can forget its connections, as a NAT or a VPN does."""

import math
import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, address, quota=math.inf):
        """After `quota` bytes, a connection carries no more in that direction until `resume`."""
        self._quota, self._resumed = quota, threading.Event()
        host, port = address.split(":")
        self._target = host, int(port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self._forgotten = set()
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.swallowing = False
        """While set, new connections are accepted and forgotten at once."""
        self.from_service = bytearray()
        threading.Thread(target=self._accept, daemon=True).start()

    @property
    def connections(self):
        return len(self._sockets) // 2

    def forget(self):
        """From now on, drop what the present connections carry, and tell neither end."""
        self._forgotten.update(self._sockets)

    def resume(self):
        self._resumed.set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.resume()
        for each in [self._listener, *self._sockets]:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(self._target)
                self._sockets += [near, far]
                if self.swallowing:
                    self.forget()
                for ends in ((near, far, None), (far, near, self.from_service)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, record):
        carried = 0
        with suppress(OSError):
            while data := source.recv(65536):
                if (carried := carried + len(data)) > self._quota:
                    self._resumed.wait()
                if source not in self._forgotten:
                    if record is not None:
                        record += data
                    sink.sendall(data)
            if source not in self._forgotten:
                sink.shutdown(socket.SHUT_WR)
