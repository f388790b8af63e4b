"""Who may use the HTTP port. A browser reaches it on behalf of any page that it has open."""

from urllib.parse import urlsplit

from grpc import StatusCode
from starlette.datastructures import Headers

from ratewise.internal import is_loopback
from ratewise_service.rpc.security import Security
from ratewise_service.web.refusals import RefusalError

RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';"
        " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
        " require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def require_loopback_host(headers: Headers) -> None:
    """Stop DNS rebinding, where a site points its own name at 127.0.0.1.

    Any port will do, because an SSH tunnel may use another.
    """
    try:
        name = urlsplit(f"//{headers.get('host', '')}").hostname
    except ValueError:
        name = None
    if not (name and is_loopback(name)):
        raise RefusalError(
            StatusCode.PERMISSION_DENIED,
            "this service listens on loopback, so the Host header must be localhost or a loopback"
            " address",
        )


def require_own_origin(headers: Headers) -> None:
    """Stop pages from other origins. Programs send neither header, and pass."""
    if site := headers.get("sec-fetch-site"):
        own = site in ("same-origin", "none")
    else:
        origin = headers.get("origin")
        own = origin is None or origin.partition("://")[2] == headers.get("host")
    if not own:
        raise RefusalError(
            StatusCode.PERMISSION_DENIED, "pages from other origins may not use this service"
        )


def require_token(headers: Headers, security: Security) -> None:
    if not security.admits(headers.get("authorization")):
        raise RefusalError(
            StatusCode.UNAUTHENTICATED,
            "the token is missing or wrong: send the header 'Authorization: Bearer TOKEN'",
            headers={"WWW-Authenticate": "Bearer"},
        )
