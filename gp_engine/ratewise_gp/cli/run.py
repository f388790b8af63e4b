"""`ratewise-gp run`."""

import csv
import json
import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import ratewise_gp
from ratewise_gp.cli.push_options import Decimal, Encoding, Header, Sheet


def run(
    model: Annotated[Path, typer.Argument(help="What --save wrote.")],
    file: Annotated[Path, typer.Argument(help="A table of inputs, or - for standard input.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON Lines, not CSV.")] = False,
    encoding: Encoding = None,
    decimal: Decimal = None,
    header: Header = None,
    sheet: Sheet = None,
) -> None:
    """Run a saved program or formula on new inputs.

    \b
    Examples:
      ratewise-gp run price.json new-houses.csv > prices.csv
      echo '{"input1": "a b c"}' | ratewise-gp run program.json - --json
    """
    loaded = ratewise_gp.Model.load(model)
    writer, gaps = csv.writer(sys.stdout, lineterminator="\n"), 0
    results = loaded.run(file, encoding=encoding, decimal=decimal, header=header, sheet=sheet)
    if not as_json:
        writer.writerow(loaded.outputs)
    for result in results:
        row = result if isinstance(result, tuple) else (result,)
        row = tuple(None if isinstance(x, float) and math.isnan(x) else x for x in row)
        gaps += None in row
        if as_json:
            print(json.dumps(dict(zip(loaded.outputs, row, strict=True))))
        else:
            writer.writerow(map(_cell, row))
    if gaps:
        print(f"There is no output for {gaps:,} of {len(results):,} rows.", file=sys.stderr)


def _cell(value: Any) -> str:
    """Write a value as `synthesize` reads it."""
    if isinstance(value, str):
        return value.replace("\n", "\\n")
    if isinstance(value, list) and value and isinstance(value[0], str | bool):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else json.dumps(value, separators=(" ", ""))
