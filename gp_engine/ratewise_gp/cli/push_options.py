"""The flags that `synthesize` and `regress` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from ratewise_gp.cli.options import check_writable

Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The file's encoding, such as cp1250. Default: detected."),
]
Decimal = Annotated[
    str | None,
    typer.Option(metavar="MARK", help="The file's decimal mark, . or , Default: detected."),
]
Header = Annotated[
    bool | None,
    typer.Option(
        "--header/--no-header",
        help="Whether the first row holds names. Default: detected.",
        show_default=False,
    ),
]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="A workbook's sheet. Default: the first.")
]


def _selections() -> list[str]:
    from ratewise_gp.evolution.selection import selection_names

    return selection_names()


@dataclass(frozen=True, kw_only=True)
class PushOptions:
    """None stands for the default of `ratewise_gp.synthesize` or `ratewise_gp.regress`."""

    test: Annotated[
        Path | None, typer.Option(metavar="FILE", help="More rows, used only to test the result.")
    ] = None
    holdout: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Of the rows, kept for testing. Default: 0.2, or 0 with --test or few examples.",
        ),
    ] = None
    encoding: Encoding = None
    decimal: Decimal = None
    header: Header = None
    sheet: Sheet = None
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", dir_okay=False, help="Save the result, for `ratewise-gp run`."
        ),
    ] = None
    checkpoint: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", dir_okay=False, help="Save the run as it goes; resume if FILE exists."
        ),
    ] = None
    selection: Annotated[
        str | None,
        typer.Option(
            metavar="METHOD",
            help="lexicase, epsilon-lexicase, downsampled-lexicase or tournament.",
            autocompletion=_selections,
        ),
    ] = None
    max_seconds: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Start no generation after this long."
            " Default: 60 for a file of examples, unless --generations is given.",
        ),
    ] = None

    def check(self, source: str, **others: Path | None) -> None:
        """Find out before the run that a file cannot be written, or would replace another."""
        taken = {Path(file).resolve() for file in (source, self.test) if file}
        written = {"--checkpoint": self.checkpoint, "--save": self.save}
        written |= {f"--{flag}": file for flag, file in others.items()}
        for flag, file in written.items():
            if file is not None:
                check_writable(file, flag)
                if file.resolve() in taken:
                    raise typer.BadParameter(f"the run needs {file} as it is", param_hint=flag)
                taken.add(file.resolve())
