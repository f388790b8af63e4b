"""The flags that every run takes, declared once."""

import functools
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import ratewise

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _file(help: str) -> Any:
    return typer.Option(help=help, metavar="FILE", exists=True, dir_okay=False)


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """What the common flags said. None stands for the problem's own default."""

    rates: Annotated[
        str,
        typer.Option(
            metavar="SCHEME",
            help="auto, paper, gesmr, samr, lamr (minimize only), or a number for a fixed rate.",
            autocompletion=lambda: ["auto", "paper", "gesmr", "samr", "lamr"],
        ),
    ] = "auto"
    seed: Annotated[
        int | None,
        typer.Option(min=0, max=2**63 - 1, metavar="N", help="Makes the run repeatable."),
    ] = None
    generations: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The most to run.")
    ] = None
    population: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Children per generation."),
    ] = None
    threads: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Threads that run programs. Default: all."),
    ] = None
    json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = (
        False
    )
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", dir_okay=False, help="Draw error and rate to a PNG, SVG or PDF."
        ),
    ] = None
    server: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="A running service. Default: an embedded one."),
    ] = None
    experiment: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Create or join this experiment. Default: a new one."),
    ] = None
    token_file: Annotated[
        Path | None, _file("Holds the token. Default: RATEWISE_TOKEN_FILE or RATEWISE_TOKEN.")
    ] = None
    tls: Annotated[bool, typer.Option("--tls", help="Use TLS; the three files imply it.")] = False
    ca_file: Annotated[Path | None, _file("The authority that signed the service's key.")] = None
    cert_file: Annotated[Path | None, _file("This client's certificate, for mutual TLS.")] = None
    key_file: Annotated[Path | None, _file("The key of that certificate.")] = None

    def __post_init__(self) -> None:
        if self.plot is not None:
            _check_plot(self.plot)
        if self.server is None:
            for name in ("token_file", "tls", "ca_file", "cert_file", "key_file"):
                if getattr(self, name):
                    flag = f"--{name.replace('_', '-')}"
                    raise typer.BadParameter("it needs --server", param_hint=flag)

    @contextmanager
    def client(self) -> Iterator["ratewise.Client | None"]:
        """Reach the service that the rates come from, if they come from one."""
        import ratewise
        from ratewise.internal import find_token
        from ratewise_gp.rates.schemes import CONTROLLERS, parse_scheme

        if parse_scheme(self.rates) not in CONTROLLERS:
            yield None
        elif self.server is None:
            import ratewise_service

            with ratewise_service.embedded() as client:
                yield client
        else:
            with ratewise.connect(
                self.server,
                token=find_token(self.token_file),
                tls=self.tls,
                ca_file=self.ca_file,
                cert_file=self.cert_file,
                key_file=self.key_file,
            ) as client:
                yield client


def run_command(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each parameter that is a dataclass, such as `RunOptions`."""
    declared = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        each.name: each.annotation for each in declared if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def expanded(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{member: flags.pop(member) for member in members[name]})
        command(**flags)

    parameters = [
        each
        for option in declared
        for each in members.get(option.name, {option.name: option}).values()
    ]
    vars(expanded)["__signature__"] = inspect.Signature(parameters)
    expanded.__annotations__ = {each.name: each.annotation for each in parameters}
    return expanded


def require_extra(extra: str, module: str, flag: str) -> None:
    """Refuse `flag` if the optional dependency behind it is missing."""
    if find_spec(module) is None:
        advice = f"it needs {module}: install Ratewise with its '{extra}' extra"
        raise typer.BadParameter(advice, param_hint=flag)


def _check_plot(file: Path) -> None:
    """Find out before the run, not after it, that the plot cannot be written."""
    require_extra("plot", "matplotlib", "--plot")
    if file.suffix.lower() not in _PLOT_FORMATS:
        raise typer.BadParameter(
            f"{file} must end in one of {', '.join(_PLOT_FORMATS)}", param_hint="--plot"
        )
    check_writable(file, "--plot")


def check_writable(file: Path, flag: str) -> None:
    if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
        raise typer.BadParameter(f"{file.parent} is not a writable directory", param_hint=flag)
    if file.exists() and not os.access(file, os.W_OK):
        raise typer.BadParameter(f"{file} is read-only", param_hint=flag)
