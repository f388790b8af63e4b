"""The commands that remove what an experiment recorded. Both ask first."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ratewise_service.cli.connection import Name, connected

if TYPE_CHECKING:
    from ratewise.internal import Transport

_Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]


@connected
def delete(transport: "Transport", name: Name, yes: _Yes = False) -> None:
    """Delete an experiment and all that it recorded.

    \b
    Examples:
      ratewise delete my-run
      ratewise delete my-run --yes
    """
    from ratewise.v1 import rate_service_pb2 as rpc

    what = f"{name!r} and its {_outcomes(_recorded(transport, name))}"
    if not yes:
        _confirm(f"Delete {what}?")
    transport.call(rpc.DeleteExperimentRequest(experiment=name), rpc.DeleteExperimentResponse)
    print(f"Deleted {what}.", file=sys.stderr)


@connected
def prune(
    transport: "Transport",
    name: Name,
    keep: Annotated[
        int, typer.Option(min=0, max=10**18, metavar="N", help="The newest outcomes to keep.")
    ],
    yes: _Yes = False,
) -> None:
    """Remove old outcomes from the log. What was learned stays as it is.

    \b
    Examples:
      ratewise prune my-run --keep 100000
    """
    from ratewise.v1 import rate_service_pb2 as rpc

    if _recorded(transport, name) > keep and not yes:
        _confirm(f"Delete all but the newest {_outcomes(keep)} of {name!r}?")
    request = rpc.PruneOutcomesRequest(experiment=name, keep=keep)
    removed = transport.call(request, rpc.PruneOutcomesResponse).removed_outcomes
    print(f"Deleted {_outcomes(removed)}.", file=sys.stderr)


def _recorded(transport: "Transport", name: str) -> int:
    from ratewise.internal import build
    from ratewise.v1 import rate_service_pb2 as rpc

    request = build(rpc.GetExperimentRequest, experiment=name)
    return transport.call(request, rpc.GetExperimentResponse).experiment.outcomes


def _outcomes(count: int) -> str:
    return f"{count:,} outcome{'' if count == 1 else 's'}"


def _confirm(question: str) -> None:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not (answer and sys.stdin.isatty()):
        print(file=sys.stderr)
    if answer.strip().lower() not in ("y", "yes"):
        print("Nothing was deleted. To delete without being asked, add --yes.", file=sys.stderr)
        raise typer.Exit(1)
