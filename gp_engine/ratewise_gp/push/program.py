"""A finished program, which can be printed, saved and run on new inputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant, Gene, genes_from_json, genes_to_json
from ratewise_gp.push.instructions import FLOAT_ARITHMETIC, INSTRUCTIONS
from ratewise_gp.push.running import columns
from ratewise_gp.push.running.memory import Memory, check_step_limit, positions
from ratewise_gp.values.types import TYPES, Value

_VERSION = 1


@dataclass(frozen=True)
class Program:
    """A Plushy genome, with the types of its inputs and outputs ("print" for printed text)."""

    genome: tuple[Gene, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    step_limit: int = 2000

    def __post_init__(self) -> None:
        for name in (*self.inputs, *(name for name in self.outputs if name != "print")):
            if name not in TYPES:
                raise InvalidArgumentError(f"unknown type {name!r}; choose from {', '.join(TYPES)}")
        check_step_limit(self.step_limit)
        Data().genome(self.genome, len(self.inputs))

    def __str__(self) -> str:
        tokens = ["("]
        owed: list[int] = []  # for each open block, how many siblings follow it

        def close() -> None:
            tokens.append(")")
            if siblings := owed.pop():
                tokens.append("(")
                owed.append(siblings - 1)

        for gene in self.genome:
            if gene != "close":
                tokens.append(str(gene))
                if isinstance(gene, str) and gene in INSTRUCTIONS and INSTRUCTIONS[gene].blocks:
                    tokens.append("(")
                    owed.append(INSTRUCTIONS[gene].blocks - 1)
            elif owed:
                close()
        while owed:
            close()
        pairs = zip(tokens, [*tokens[1:], ")"], strict=True)
        return "(" + "".join(b if a == "(" or b == ")" else " " + b for a, b in pairs)

    def run(self, rows: Iterable[Sequence[Value]]) -> list[tuple[Any, ...]]:
        """Return the outputs for each row of inputs; None where the program gives none."""
        return [outputs for outputs, _ in self.run_watched(rows)]

    def run_watched(
        self, rows: Iterable[Sequence[Value]]
    ) -> list[tuple[tuple[Any, ...], frozenset[str]]]:
        """Return each row's outputs, and the limits that its run met."""
        data = Data()
        genome = data.genome(self.genome, len(self.inputs))
        cases = [
            data.store(data.row(self.inputs, row, number, expected=False))
            for number, row in enumerate(rows, 1)
        ]
        memory = Memory(data, self.step_limit, printing="print" in self.outputs)
        places = positions(self.outputs)
        results = []
        for case in cases:
            memory.run(genome, case)
            results.append((tuple(map(memory.output, self.outputs, places)), memory.limits_met()))
        return results

    def predict(self, rows: ArrayLike) -> Floats:
        """Run a program of float arithmetic on a whole table; NaN means no output."""
        table = columns.as_columns(rows, len(self.inputs))
        result: Floats = columns.predict(self._live_code(), table)[0]
        return result

    def postfix(self) -> tuple[Gene, ...]:
        """Return just the genes that compute the output of a program of float arithmetic."""
        return Data().genes(self._live_code()[0])

    def _live_code(self) -> Genomes:
        if not is_float_arithmetic(self.genome, self.inputs, self.outputs):
            raise InvalidArgumentError("this program is not plain float arithmetic; use run()")
        genome = Data().genome(self.genome, len(self.inputs))
        return columns.live_code(Genomes.of([genome]), self.step_limit)

    def to_json(self) -> dict[str, Any]:
        return {
            "version": _VERSION,
            "inputs": list(self.inputs),
            "outputs": list(self.outputs),
            "step_limit": self.step_limit,
            "genome": genes_to_json(self.genome),
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Program":
        try:
            if saved["version"] != _VERSION:
                raise InvalidArgumentError(
                    f"the program has version {saved['version']}, not {_VERSION}"
                )
            genome = genes_from_json(saved["genome"])
            return cls(genome, tuple(saved["inputs"]), tuple(saved["outputs"]), saved["step_limit"])
        except KeyError as error:
            raise InvalidArgumentError(f"not a saved Push program: {error} is missing") from None
        except TypeError as error:
            raise InvalidArgumentError(f"not a saved Push program: {error}") from None


def is_float_arithmetic(
    genes: Iterable[Gene], inputs: Sequence[str], outputs: Sequence[str]
) -> bool:
    """Tell whether programs of these genes can run over all cases at once."""

    def allowed(gene: Gene) -> bool:
        if isinstance(gene, Constant):
            return gene.type == "float"
        return gene in FLOAT_ARITHMETIC or (gene not in INSTRUCTIONS and gene != "close")

    return tuple(outputs) == ("float",) and set(inputs) <= {"float"} and all(map(allowed, genes))
