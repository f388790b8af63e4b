"""Running the web application on a thread of the daemon."""

import logging
import socket
import ssl
import threading

import uvicorn

from ratewise.internal import is_loopback
from ratewise_service.rpc.handlers import Handlers
from ratewise_service.rpc.security import Security
from ratewise_service.web.guards import Site
from ratewise_service.web.routes import build_application

_GOODBYE_SECONDS = 1
_DRAIN_SECONDS = 5


class HttpServer:
    """A running HTTP server, made by `start_http`."""

    def __init__(self, server: uvicorn.Server, listener: socket.socket) -> None:
        self.port: int = listener.getsockname()[1]
        self._server = server
        self._thread = threading.Thread(
            target=server.run, args=([listener],), name="ratewise-http", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        """Stop listening, and give the requests under way a few seconds to finish."""
        self._server.should_exit = True
        self._thread.join(_GOODBYE_SECONDS)
        if not self._server.server_state.tasks:
            # What is left is idle TLS connections whose clients do not acknowledge the close.
            self._server.force_exit = True
        self._thread.join()


def start_http(
    handlers: Handlers, host: str, port: int, security: Security, site: Site
) -> HttpServer:
    """Serve in the background. Port 0 picks a free one; one that is taken raises OSError."""

    def path(file: object) -> str | None:
        return None if file is None else str(file)

    config = uvicorn.Config(
        build_application(handlers, security, site, loopback=is_loopback(host)),
        loop="asyncio",
        http="h11",
        ws="none",
        lifespan="off",
        workers=1,
        log_config=None,
        log_level=logging.ERROR,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
        ssl_certfile=path(security.cert_file),
        ssl_keyfile=path(security.key_file),
        ssl_ca_certs=path(security.client_ca_file),
        ssl_cert_reqs=ssl.CERT_REQUIRED if security.client_ca_file else ssl.CERT_NONE,
        ssl_ciphers="ECDHE+AESGCM:ECDHE+CHACHA20",
    )
    config.load()
    return HttpServer(uvicorn.Server(config), _listen(host, port))


def _listen(host: str, port: int) -> socket.socket:
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    both = host == "::" and socket.has_dualstack_ipv6()
    listener = socket.create_server(address, family=family, dualstack_ipv6=both)
    # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
