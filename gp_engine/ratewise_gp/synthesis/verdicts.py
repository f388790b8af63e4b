"""On which examples a finished program is right, judged by the outputs that a user would get."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.synthesis.representation import Examples, Rows
from ratewise_gp.typed.errors import RELATIVE_TOLERANCE
from ratewise_gp.typed.genes import INPUT, Leaf
from ratewise_gp.typed.memory import or_none
from ratewise_gp.typed.program import TypedProgram
from ratewise_gp.typed.python import FUNCTION
from ratewise_gp.typed.scorer import TypedScorer

_MISTAKES = 3
_WIDEST = 60  # characters of a value in a message


class Verdict:
    """Runs a program on some of the examples.

    Attributes:
        right: On how many all its outputs are right.
    """

    def __init__(self, program: TypedProgram, examples: Examples, rows: Rows) -> None:
        count, self._tolerances = len(examples.inputs), examples.tolerances
        self._types = examples.types[count:]
        self._inputs, self._expected = [row[:count] for row in rows], [row[count:] for row in rows]
        self._outputs = list(map(or_none, program.run(self._inputs)))
        pairs = enumerate(zip(self._outputs, self._expected, strict=True))
        self._wrong = [i for i, (outputs, wanted) in pairs if not self._match(outputs, wanted)]
        self.right = len(rows) - len(self._wrong)

    def mistakes(self) -> list[dict[str, list[Any]]]:
        """Return the shortest few."""
        shortest = sorted(self._wrong, key=lambda i: len(repr(self._inputs[i])))[:_MISTAKES]
        sides = [(self._inputs[i], self._expected[i], self._outputs[i]) for i in shortest]
        return [{"inputs": [*a], "expected": [*b], "outputs": [*c]} for a, b, c in sides]

    def error(self) -> float:
        """Return the sum of the errors, as evolution counts them."""
        total = 0.0
        for output, kind in enumerate(self._types):
            pairs = [(self._outputs[i][output], self._expected[i][output]) for i in self._wrong]
            if given := [pair for pair in pairs if pair[0] is not None]:
                genes, tolerances = [Leaf(INPUT, kind, 0)], [self._tolerances[output]]
                scorer = TypedScorer(genes, [kind, kind], given, tolerances, step_limit=1)
                with Workers(1) as workers:
                    total += Evaluator(scorer, workers)(Genomes.of([np.zeros(1, int)])).totals[0]
            total += TypedScorer.penalty * (len(pairs) - len(given))
        return float(total)

    def agrees_with(self, python: str) -> bool:
        """Run the program's Python form, which must give the same wherever the machine gave all."""
        names: dict[str, Any] = {}
        try:
            # It is made of the instructions' meanings, and constants as `repr` has them.
            exec(python, names)
            for inputs, outputs in zip(self._inputs, self._outputs, strict=True):
                if None not in outputs:
                    given = [list(x) if isinstance(x, tuple) else x for x in inputs]
                    found = names[FUNCTION](*given)
                    if not self._match(found if len(outputs) > 1 else [found], outputs):
                        return False
        except (ArithmeticError, LookupError, ValueError, TypeError, SyntaxError):
            return False
        return True

    def _match(self, outputs: Sequence[Any], expected: Sequence[Any]) -> bool:
        return all(map(is_close, outputs, expected, self._tolerances))


def is_close(value: Any, expected: Any, tolerance: float) -> bool:
    if value is None or expected is None:
        return False
    if isinstance(expected, list | tuple):
        pairs = zip(value, expected, strict=False)
        return len(value) == len(expected) and all(is_close(*x, tolerance) for x in pairs)
    if isinstance(expected, float):
        return bool(abs(value - expected) < tolerance + RELATIVE_TOLERANCE * abs(expected))
    return bool(value == expected)


def described(mistakes: Iterable[Mapping[str, list[Any]]]) -> list[str]:
    """Return a line for each."""
    sides = ([shown(each[name]) for name in ("inputs", "outputs", "expected")] for each in mistakes)
    return [f"  {inputs} gives {outputs}, not {expected}" for inputs, outputs, expected in sides]


def shown(values: Sequence[Any]) -> str:
    texts = ("nothing" if x is None else json.dumps(x, ensure_ascii=False) for x in values)
    return ", ".join(x if len(x) <= _WIDEST else x[: _WIDEST - 3] + "..." for x in texts)
