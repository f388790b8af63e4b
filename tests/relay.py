"""A TCP relay on loopback that can forget its connections, as a NAT or a VPN does."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, address):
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

    def __enter__(self):
        return self

    def __exit__(self, *_):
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
                for ends in ((near, far, bytearray()), (far, near, self.from_service)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, record):
        with suppress(OSError):
            while data := source.recv(65536):
                if source not in self._forgotten:
                    record += data
                    sink.sendall(data)
            if source not in self._forgotten:
                sink.shutdown(socket.SHUT_WR)
