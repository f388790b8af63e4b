"""Who may use the HTTP port. A browser reaches it on behalf of any page that it has open."""

import base64
import hashlib
import ipaddress
import re
from dataclasses import dataclass
from importlib import resources
from urllib.parse import urlsplit

from grpc import StatusCode
from starlette.datastructures import Headers

from ratewise import __version__
from ratewise.internal import is_loopback
from ratewise_service.rpc.security import Security
from ratewise_service.web.refusals import RefusalError

_PAGE = (resources.files("ratewise_service.web") / "static" / "index.html").read_bytes()
(_INLINE_SCRIPT,) = re.findall(rb"<script>(.*?)</script>", _PAGE)
_INLINE_HASH = base64.b64encode(hashlib.sha256(_INLINE_SCRIPT).digest()).decode()

RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self' 'sha256-{_INLINE_HASH}'; style-src 'self';"
        " img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none';"
        " frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Ratewise-Version": __version__,
}


@dataclass(frozen=True)
class Site:
    """Where a reverse proxy shows this port.

    Attributes:
        hosts: The names that browsers use for it, in lower case and without a port.
        prefix: The path that it is under, if the proxy passes that on: "/like/this".
    """

    hosts: frozenset[str] = frozenset()
    prefix: str = ""

    def within(self, path: str) -> str:
        """Take the prefix off a path. One that lacks it is served too."""
        if self.prefix and f"{path}/".startswith(f"{self.prefix}/"):
            return path.removeprefix(self.prefix) or "/"
        return path


def host_name(authority: str) -> str:
    """Return the name in HOST or HOST:PORT, or "" if there is none."""
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def require_known_host(headers: Headers, site: Site, *, loopback: bool) -> None:
    """Stop DNS rebinding, where a site points its own name at this machine.

    Any port will do, because an SSH tunnel may use another.
    """
    name = host_name(headers.get("host", ""))
    if name in site.hosts or is_loopback(name):
        return
    if loopback or (site.hosts and not _is_ip_address(name)):
        raise RefusalError(
            StatusCode.PERMISSION_DENIED,
            f"the Host header is {name!r:.100}, which is not localhost or a loopback address. If"
            " that is a proxy of yours, name it with `ratewise serve --allow-host`",
        )


def require_own_origin(headers: Headers, site: Site) -> None:
    """Stop pages from other origins. Programs send neither header, and pass."""
    if relation := headers.get("sec-fetch-site"):
        own = relation in ("same-origin", "none")
    elif (origin := headers.get("origin")) is None:
        own = True
    else:
        # Over plain HTTP a browser sends only this, and a proxy may have rewritten the Host.
        authority = origin.partition("://")[2]
        own = authority == headers.get("host") or host_name(authority) in site.hosts
    if not own:
        raise RefusalError(
            StatusCode.PERMISSION_DENIED,
            "pages from other origins may not use this service. If the dashboard is behind a"
            " proxy, name that with `ratewise serve --allow-host`",
        )


def require_token(headers: Headers, security: Security) -> None:
    if not security.admits(headers.get("authorization")):
        raise RefusalError(
            StatusCode.UNAUTHENTICATED,
            "the token is missing or wrong: send the header 'Authorization: Bearer TOKEN'",
            headers={"WWW-Authenticate": "Bearer"},
        )


def _is_ip_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
