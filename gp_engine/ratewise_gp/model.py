"""The result of a run as a function: it can be saved, loaded and run on new inputs."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp.formulas import computing
from ratewise_gp.tables.decoding import read_text
from ratewise_gp.tables.reading import Source, read_table
from ratewise_gp.tables.values import floats

if TYPE_CHECKING:
    from ratewise_gp.push.program import Program

_FORMAT, _VERSION = "ratewise-gp model", 1


@dataclass(frozen=True)
class Model:
    """A program or a formula, from `synthesize`, `regress` or `Model.load`.

    Attributes:
        inputs: The names of the input columns, in order.
        outputs: The names of the output columns.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    _body: "Program | str" = field(repr=False)  # a formula is text in x1, x2, ...

    def __str__(self) -> str:
        body = self._body
        return computing.with_names(body, self.inputs) if isinstance(body, str) else str(body)

    def __call__(self, *inputs: Any) -> Any:
        """Return the output for one set of inputs, or a tuple if there are several outputs."""
        return self.run([inputs])[0]

    def run(
        self, data: Source, *, encoding: str | None = None, decimal: str | None = None
    ) -> list[Any]:
        """Return the output for each row, or a tuple for each if there are several outputs.

        Args:
            data: A CSV or JSON Lines file, columns by name, or rows. Inputs are found by name if
                there are names, and else by position.
            encoding: Of the file. Default: detected.
            decimal: Its decimal mark, "." or ",". Default: detected.

        An output is None where a program gives none, and NaN where a formula is not defined.
        """
        if isinstance(data, list | tuple | np.ndarray) and len(data) == 0:
            return []
        table = read_table(data, encoding, decimal, self.inputs)
        if isinstance(self._body, str):
            table = table.without(table.blank_rows())
            columns = np.zeros((len(self.inputs), len(table.rows)))
            for index in sorted(computing.inputs_used(self._body)):
                own = (
                    table.find(self.inputs[index])
                    if table.named
                    else table.match(self.inputs)[index]
                )
                columns[index] = floats(table, own)
            return list(computing.compute(self._body, columns).tolist())
        from ratewise_gp.push.rows import rows_of

        rows = rows_of(table, dict(zip(self.inputs, self._body.inputs, strict=True)))
        return [row if len(row) > 1 else row[0] for row in self._body.run(rows)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, which every later release can load."""
        body = self._body
        saved = {
            "format": _FORMAT,
            "version": _VERSION,
            "inputs": self.inputs,
            "outputs": self.outputs,
        }
        saved |= {"formula": body} if isinstance(body, str) else {"program": body.to_json()}
        Path(path).write_text(json.dumps(saved, indent=2) + "\n", "utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what `save` or `--save` wrote. Nothing in the file is run as Python."""
        text = read_text(os.fspath(path))
        try:
            saved = json.loads(text)
            if saved["format"] != _FORMAT:
                raise ValueError
            if saved["version"] != _VERSION:
                raise InvalidArgumentError(
                    f"its version is {saved['version']!r}, and this release reads {_VERSION}"
                )
            return cls._from_json(saved)
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"cannot load {path}: {error}") from None
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InvalidArgumentError(f"{path} is not a saved model, or it is damaged") from None

    @classmethod
    def _from_json(cls, saved: dict[str, Any]) -> Self:
        inputs, outputs = (tuple(map(str.strip, saved[side])) for side in ("inputs", "outputs"))
        if "formula" in saved:
            computing.compute(saved["formula"], np.zeros((len(inputs), 1)))
            body, shape = saved["formula"], (len(inputs), 1)
        else:
            from ratewise_gp.push.program import Program

            body = Program.from_json(saved["program"])
            shape = len(body.inputs), len(body.outputs)
        if shape != (len(set(inputs)), len(outputs)) or 0 in shape:
            raise ValueError
        return cls(inputs, outputs, body)

    @classmethod
    def _of_program(
        cls, program: "Program", inputs: Sequence[str] = (), outputs: Sequence[str] = ()
    ) -> Self:
        """Without names, the columns are called as in the field's benchmark files."""
        inputs = inputs or [f"input{i + 1}" for i in range(len(program.inputs))]
        outputs = outputs or [f"output{i + 1}" for i in range(len(program.outputs))]
        return cls(tuple(inputs), tuple(outputs), program)
