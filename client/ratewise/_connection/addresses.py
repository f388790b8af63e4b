"""HOST:PORT addresses, as both ends of a connection read them."""

import ipaddress
import os
from contextlib import suppress

from ratewise._errors import InvalidArgumentError

DEFAULT_ADDRESS = "127.0.0.1:50051"


def split_address(address: str) -> tuple[str, int]:
    """Return the host, without the brackets of an IPv6 address, and the port."""
    host, _, port = address.rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    if bracketed:
        host = host[1:-1]
    sound_host = host and "/" not in host and (bracketed or ":" not in host)
    if not (sound_host and port.isdecimal() and int(port) < 65536):
        raise InvalidArgumentError(
            f"address must be HOST:PORT, such as {DEFAULT_ADDRESS} or [::1]:50051, not {address!r}"
        )
    return host, int(port)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    """Whether the host is this machine for certain, without asking a name server."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def proxy_for(address: str) -> str | None:
    """Name the proxy that gRPC takes from the environment for an address, without its password."""
    host = split_address(address)[0].lower()
    named = [name for name in ("grpc_proxy", "https_proxy", "http_proxy") if name in os.environ]
    if is_loopback(host) or not named or not os.environ[named[0]].startswith("http://"):
        return None
    exempt = os.environ.get("no_grpc_proxy", os.environ.get("no_proxy", ""))  # noqa: SIM112
    for entry in filter(None, map(str.strip, exempt.lower().split(","))):
        if host.endswith(entry):
            return None
        with suppress(ValueError):
            if ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False):
                return None
    place = os.environ[named[0]].removeprefix("http://").rpartition("@")[2].rstrip("/")
    return f"{place} (from {named[0]})"
