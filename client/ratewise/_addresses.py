"""HOST:PORT addresses, as both ends of a connection read them."""

import ipaddress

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
