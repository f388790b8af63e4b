"""The result of a run as a function: it can be saved, loaded and run on new inputs."""

import json
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.formulas import computing
from ratewise_gp.tables import coding
from ratewise_gp.tables.cells import is_many, plain
from ratewise_gp.tables.decoding import read_text
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.reading import Source, read_table
from ratewise_gp.tables.table import Table, for_each_column

if TYPE_CHECKING:
    from ratewise_gp.outputs import AnyProgram

_FORMAT = "ratewise-gp model"
_VERSIONS = (1, 2, 3, 4)  # 2 adds `columns`, 3 and 4 new words. The lowest that serves is written.
_FAR, _WIDE_RANGE = 0.5, 100  # beyond an end, as a share of the range; a ratio of its ends

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Model:
    """A program or a formula, from `synthesize`, `regress` or `Model.load`.

    Attributes:
        inputs: The names of the input columns, in order.
        outputs: The names of the output columns.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    _body: "AnyProgram | str" = field(repr=False)  # a formula is text in x1, x2, ...
    # For a formula, how each input becomes one or more of x1, x2, ...
    _codings: tuple[coding.Coding, ...] = field(default=(), repr=False)
    # For a program, the limits that it met on its examples. None if its file does not say.
    _usual_limits: frozenset[str] | None = field(default=None, repr=False)
    # For a formula, the lowest and highest of each of x1, x2, ... that it was fitted on, if known.
    _ranges: tuple[tuple[float, float], ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        if not isinstance(self._body, str):
            return str(self._body)
        return computing.with_names(self._body, coding.variables_of(self.inputs, self._columns))

    def __call__(self, *inputs: Any) -> Any:
        """Return the output for one set of inputs, or a tuple if there are several outputs.

        Given arrays in place of single values, a formula returns an array and a program a list.
        """
        types = () if isinstance(self._body, str) else self._body.inputs
        vectors = {i for i, name in enumerate(types) if name.startswith("vector")}
        given = [plain(value) for value in inputs]
        many = {
            i: value
            for i, value in enumerate(given)
            if is_many(value) and (i not in vectors or any(map(is_many, value)))
        }
        if not many or len(inputs) != len(self.inputs):
            return self.run([inputs])[0]
        count = max(map(len, many.values()))
        columns = {name: many.get(i, [given[i]] * count) for i, name in enumerate(self.inputs)}
        results = self.run(columns) if count else []
        return np.array(results) if isinstance(self._body, str) else results

    def run(
        self,
        data: Source,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        header: bool | None = None,
        sheet: str | None = None,
    ) -> list[Any]:
        """Return the output for each row, or a tuple for each if there are several outputs.

        Args:
            data: A file (its path, or open), columns by name, or rows. Inputs are found by name if
                there are names, and else by position.
            encoding: Of the file. Default: detected.
            decimal: Its decimal mark, "." or ",". Default: detected.
            header: Whether its first row holds names. Default: detected.
            sheet: The name of a workbook's sheet. Default: the first.

        A program's output is None where an input is missing, where it gives none, and where a
        limit spoilt it. A formula's is NaN where an input is missing or it is not defined.
        """
        if isinstance(data, list | tuple | np.ndarray) and len(data) == 0:
            return []
        layout = Layout(
            encoding=encoding,
            decimal=decimal,
            header=header,
            sheet=sheet,
            expected=self.inputs,
            one_column=len(self.inputs) == 1,
            every_row=True,
            numeric=isinstance(self._body, str),
        )
        table = read_table(data, layout)
        if isinstance(self._body, str):
            return self._run_formula(self._body, table)
        return [row if len(row) > 1 else row[0] for row in self._run_program(self._body, table)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, which every later release can load."""
        saved: dict[str, Any] = {
            "format": _FORMAT,
            "version": 1,
            "inputs": self.inputs,
            "outputs": self.outputs,
        }
        if isinstance(self._body, str):
            saved["formula"] = self._body
            version = max(computing.version_for(self._body), *(c.version for c in self._columns))
            if version > 1:
                columns = [coding.to_json(how) for how in self._columns]
                saved |= {"version": version, "columns": columns}
            if self._ranges:  # earlier releases pass over it
                saved["ranges"] = self._ranges
        else:
            from ratewise_gp.typed.program import TypedProgram

            if isinstance(self._body, TypedProgram):
                saved |= {"version": self._body.version, "typed_program": self._body.to_json()}
            else:
                saved["program"] = self._body.to_json()
                if self._usual_limits is not None:
                    saved["usual_limits"] = sorted(self._usual_limits)
        Path(path).write_text(json.dumps(saved, indent=2) + "\n", "utf-8")

    def sympy(self) -> Any:
        """Return a formula as a SymPy expression, whose symbols have the columns' names."""
        from ratewise_gp.formulas import algebra

        return algebra.parse(self._formula, coding.symbols_of(self.inputs, self._columns))

    def latex(self) -> str:
        """Return a formula as LaTeX, for math mode."""
        from ratewise_gp.formulas import algebra

        return algebra.latex(self.sympy())

    @property
    def _formula(self) -> str:
        if not isinstance(self._body, str):
            raise InvalidArgumentError("this model is a program, not a formula from a table")
        return self._body

    @property
    def _columns(self) -> tuple[coding.Coding, ...]:
        return self._codings or (coding.Number(),) * len(self.inputs)

    def _run_formula(self, formula: str, table: Table) -> list[float]:
        """Only the columns that the formula uses are needed."""
        codings = dict(zip(self.inputs, self._columns, strict=True))
        owners = np.array([i for i, how in enumerate(self._columns) for _ in how.variables("")])
        used = sorted({owners[index] for index in computing.inputs_used(formula)})
        places = {} if table.named else dict(zip(codings, table.match(self.inputs), strict=True))
        encoded = for_each_column(
            [self.inputs[i] for i in used],
            lambda name: codings[name].encode(table, places.get(name) or table.find(name)),
        )
        variables = np.zeros((len(owners), len(table.rows)))
        for i in used:
            variables[owners == i] = encoded[self.inputs[i]]
        results = self._compute(variables)
        results[np.isnan(variables).any(axis=0)] = np.nan
        return list(results.tolist())

    def _compute(self, variables: Floats) -> Floats:
        """Return the formula's values, with a note on inputs far outside those of its fit."""
        names = coding.variables_of(self.inputs, self._columns)
        for place in sorted(computing.inputs_used(self._formula)) if self._ranges else ():
            (low, high), row = self._ranges[place], variables[place]
            margin = _FAR * (high - low)
            is_far = (row < low - margin) | (row > high + margin)
            if low > 0 and high > _WIDE_RANGE * low:  # its lower end is on a scale of its own
                is_far |= row < low / _WIDE_RANGE
            if is_far.any():
                _log.warning(
                    f"{names[place]} is far outside the range of the fit, {low:.6g} to {high:.6g},"
                    f" in {is_far.sum():,} of {len(row):,} rows, such as {row[is_far][0]:.6g}."
                    " No data support the formula there."
                )
        return computing.compute(self._formula, variables)

    def _run_program(self, program: "AnyProgram", table: Table) -> list[tuple[Any, ...]]:
        from ratewise_gp import outputs

        return outputs.of_table(program, self.inputs, table, self._usual_limits)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what `save` or `--save` wrote. Nothing in the file is run as Python."""
        text = read_text(os.fspath(path))
        try:
            saved = json.loads(text)
            if saved["format"] != _FORMAT:
                raise ValueError
            if saved["version"] not in _VERSIONS:
                raise InvalidArgumentError(
                    f"its version is {saved['version']!r}, and this release reads 1 to 4"
                )
            return cls._from_json(saved)
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"cannot load {path}: {error}") from None
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InvalidArgumentError(f"{path} is not a saved model, or it is damaged") from None

    @classmethod
    def _from_json(cls, saved: dict[str, Any]) -> Self:
        inputs, outputs = tuple(saved["inputs"]), tuple(saved["outputs"])
        if not all(isinstance(name, str) for name in inputs + outputs):
            raise ValueError
        if "formula" in saved:
            listed = (
                saved["columns"] if saved["version"] > 1 else [{"type": "number"}] * len(inputs)
            )
            codings = tuple(map(coding.from_json, listed))
            variables = coding.variables_of(inputs, codings)
            computing.compute(saved["formula"], np.zeros((len(variables), 1)))
            ranges = tuple((float(low), float(high)) for low, high in saved.get("ranges", ()))
            if len(ranges) not in (0, len(variables)):
                raise ValueError
            model = cls(inputs, outputs, saved["formula"], codings, _ranges=ranges)
            shape = len(inputs), 1
        else:
            from ratewise_gp.outputs import program_in

            program, usual = program_in(saved), saved.get("usual_limits")
            model = cls(inputs, outputs, program, (), None if usual is None else frozenset(usual))
            shape = len(program.inputs), len(program.outputs)
        if shape != (len(set(inputs)), len(outputs)) or 0 in shape:
            raise ValueError
        return model

    @classmethod
    def _of_program(
        cls,
        program: "AnyProgram",
        inputs: Sequence[str] = (),
        outputs: Sequence[str] = (),
        usual_limits: frozenset[str] = frozenset(),
    ) -> Self:
        """Without names, the columns are called as in the field's benchmark files."""
        inputs = inputs or [f"input{i + 1}" for i in range(len(program.inputs))]
        outputs = outputs or [f"output{i + 1}" for i in range(len(program.outputs))]
        return cls(tuple(inputs), tuple(outputs), program, (), usual_limits)
