"""`ratewise serve`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import unquote

import typer

from ratewise_service.cli.database import Db, or_default

if TYPE_CHECKING:
    from ratewise_service.rpc.security import Security

_DEFAULT_HTTP = ("127.0.0.1", 8051)


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


class LogFormat(StrEnum):
    JSON = "json"
    TEXT = "text"


def _flag(name: str, help: str, **details: Any) -> Any:
    variable = f"RATEWISE_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=help, **details)


def serve(
    db: Db = None,
    listen: Annotated[
        str, _flag("listen", "The gRPC port; port 0 picks a free one.", metavar="HOST:PORT")
    ] = "127.0.0.1:50051",
    http: Annotated[
        str | None,
        _flag(
            "http",
            "The dashboard, JSON and metrics. Default: 127.0.0.1:8051, or a free port if that is"
            " taken.",
            metavar="HOST:PORT|off",
        ),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        _flag(
            "allow-host",
            "A name under which a proxy shows the dashboard. Repeat it, or use commas.",
            metavar="HOST",
        ),
    ] = None,
    http_prefix: Annotated[
        str,
        _flag(
            "http-prefix",
            "The path that a proxy puts the dashboard under, if it passes that on.",
            metavar="PATH",
            show_default=False,
        ),
    ] = "",
    health_listen: Annotated[
        str | None,
        _flag("health-listen", "A port for health checks alone, without TLS.", metavar="HOST:PORT"),
    ] = None,
    token_file: Annotated[
        Path | None,
        _flag(
            "token-file", "Holds the token for callers. Default: RATEWISE_TOKEN.", metavar="FILE"
        ),
    ] = None,
    tls_cert: Annotated[
        Path | None, _flag("tls-cert", "This service's PEM certificate chain.", metavar="FILE")
    ] = None,
    tls_key: Annotated[
        Path | None, _flag("tls-key", "The key of that certificate.", metavar="FILE")
    ] = None,
    tls_client_ca: Annotated[
        Path | None,
        _flag("tls-client-ca", "Admit only clients that this authority signed.", metavar="FILE"),
    ] = None,
    insecure: Annotated[
        bool, _flag("insecure", "Listen beyond loopback without TLS or without authentication.")
    ] = False,
    cache_mb: Annotated[
        int, _flag("cache-mb", "Memory for experiments in use.", metavar="N", min=1)
    ] = 128,
    log_level: Annotated[
        LogLevel, _flag("log-level", "debug adds every refused call.", case_sensitive=False)
    ] = LogLevel.INFO,
    log_format: Annotated[
        LogFormat | None, _flag("log-format", "Default: text on a terminal, otherwise json.")
    ] = None,
) -> None:
    """Run the service until SIGTERM, SIGHUP or Ctrl-C.

    Prints "listening on HOST:PORT" once it is ready. Logs go to stderr.

    \b
    Examples:
      ratewise serve
      ratewise serve --db runs.db --listen 127.0.0.1:0 --http off
      ratewise serve --listen 0.0.0.0:50051 --tls-cert tls.crt --tls-key tls.key --token-file token
    """
    import sys

    from ratewise_service.cli.daemon import run_daemon
    from ratewise_service.cli.logs import configure_logs

    as_json = log_format is LogFormat.JSON if log_format else not sys.stderr.isatty()
    configure_logs(log_level, as_json=as_json)
    security = _security(token_file, tls_cert, tls_key, tls_client_ca)
    grpc_place = _place("--listen", listen)
    if http is None:
        http_choices = [_DEFAULT_HTTP, (_DEFAULT_HTTP[0], 0)]
    else:
        http_choices = [] if http == "off" else [_place("--http", http)]
    if not insecure:
        security.check_exposure("--listen", grpc_place[0])
        for host, _ in http_choices:
            security.check_exposure("--http", host)
    run_daemon(
        or_default(db),
        security,
        listen=grpc_place,
        http_choices=http_choices,
        allowed_hosts=frozenset(
            _host(each) for names in allow_host or () for each in names.split(",") if each.strip()
        ),
        http_prefix=_prefix(http_prefix),
        health=_place("--health-listen", health_listen) if health_listen else None,
        cache_bytes=cache_mb * 10**6,
    )


def _place(flag: str, address: str) -> tuple[str, int]:
    from ratewise import InvalidArgumentError
    from ratewise.internal import split_address

    try:
        return split_address(address)
    except InvalidArgumentError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None


def _host(given: str) -> str:
    """Take the name from HOST, HOST:PORT or the dashboard's URL."""
    from ratewise_service.web.guards import host_name

    name = host_name(given.strip().rpartition("://")[2])
    if not re.fullmatch(r"[\w:][\w.:-]*", name, re.ASCII):
        raise typer.BadParameter(
            f"give a host's name in ASCII, without wildcards, not {given!r}",
            param_hint="--allow-host",
        )
    return name


def _prefix(given: str) -> str:
    if re.search(r"://|[?#]", given):
        raise typer.BadParameter(
            f"give a path such as /ratewise, not {given!r}", param_hint="--http-prefix"
        )
    return f"/{unquote(given).strip('/')}".rstrip("/")


def _security(
    token_file: Path | None, cert: Path | None, key: Path | None, client_ca: Path | None
) -> "Security":
    from ratewise.internal import find_token, read_authority, read_key_pair
    from ratewise_service.rpc.security import Security

    if cert and key:
        read_key_pair("--tls-cert", cert, "--tls-key", key)
    elif cert or key or client_ca:
        raise typer.BadParameter("TLS needs both --tls-cert and --tls-key")
    if client_ca:
        read_authority("--tls-client-ca", client_ca)
    return Security(find_token(token_file), cert, key, client_ca)
