"""The flags with which a command reaches a running service, declared once."""

import functools
import inspect
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ratewise.internal import Transport

_TIMEOUT_SECONDS = 30.0

Name = Annotated[str, typer.Argument(help="The experiment's name.")]


def _file(variable: str, help: str) -> Any:
    return typer.Option(envvar=variable, metavar="FILE", help=help)


def _connect(
    *,
    server: Annotated[
        str,
        typer.Option(envvar="RATEWISE_SERVER", metavar="HOST:PORT", help="The service to ask."),
    ] = "127.0.0.1:50051",
    token_file: Annotated[
        Path | None, _file("RATEWISE_TOKEN_FILE", "Holds the token. Default: RATEWISE_TOKEN.")
    ] = None,
    tls: Annotated[
        bool,
        typer.Option("--tls", envvar="RATEWISE_TLS", help="Use TLS; the three files imply it."),
    ] = False,
    ca_file: Annotated[
        Path | None, _file("RATEWISE_CA_FILE", "The authority that signed the service's key.")
    ] = None,
    cert_file: Annotated[
        Path | None, _file("RATEWISE_CERT_FILE", "This client's certificate, for mutual TLS.")
    ] = None,
    key_file: Annotated[
        Path | None, _file("RATEWISE_KEY_FILE", "The key of that certificate.")
    ] = None,
) -> "Transport":
    from ratewise.internal import Transport, find_token, load_credentials

    credentials = load_credentials(find_token(token_file), tls, ca_file, cert_file, key_file)
    return Transport(server, credentials, _TIMEOUT_SECONDS)


def connected(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags of `_connect` in place of the command's first parameter."""
    _, *own = inspect.signature(command).parameters.values()
    common = inspect.signature(_connect).parameters

    @functools.wraps(command)
    def expanded(**flags: Any) -> None:
        with closing(_connect(**{name: flags.pop(name) for name in common})) as transport:
            command(transport, **flags)
        sys.stdout.flush()  # Here a closed pipe or a full disk is still handled; at exit it is not.

    parameters = [*own, *common.values()]
    vars(expanded)["__signature__"] = inspect.Signature(parameters)
    expanded.__annotations__ = {each.name: each.annotation for each in parameters}
    return expanded
