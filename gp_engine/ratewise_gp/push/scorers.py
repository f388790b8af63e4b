"""The two ways to score Push genomes on cases: the interpreter, and float arithmetic on columns."""

import threading

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.representation import Scorer
from ratewise_gp.evolution.workers import Task
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.push.instructions.registry import STACK_NAMES
from ratewise_gp.push.interpreter.metrics import METRIC_NAMES
from ratewise_gp.push.problem import Cases, Problem
from ratewise_gp.push.program import is_float_arithmetic
from ratewise_gp.push.running import columns, kernels
from ratewise_gp.push.running.memory import Memory, check_step_limit, positions
from ratewise_gp.values.words import float_bits


def scorer_for(problem: Problem, cases: Cases, constants: Data) -> Scorer:
    """Choose the faster way. `constants` holds the strings and vectors that genes refer to."""
    check_step_limit(problem.step_limit)
    genes: list[Gene] = [Constant(entry.type, 0) for entry in problem.constants]
    genes += problem.instructions
    arithmetic = is_float_arithmetic(genes, problem.inputs, [x.type for x in problem.outputs])
    if arithmetic and problem.outputs[0].metric == "absolute":
        return ColumnScorer(problem, cases)
    return InterpreterScorer(problem, cases, constants)


class _ProblemScorer:
    """The attributes of a `Scorer` that are the same either way."""

    def __init__(self, problem: Problem, cases: Cases) -> None:
        self.cases, self._step_limit = len(cases), problem.step_limit
        self.penalty, self.error_scale = problem.outputs[0].penalty, problem.error_scale


class InterpreterScorer(_ProblemScorer):
    """Runs any program. The cases lie in the machine's data, and each thread has a machine."""

    runs_per_task = 1600

    def __init__(self, problem: Problem, cases: Cases, constants: Data) -> None:
        super().__init__(problem, cases)
        self._data = constants.copy()
        types = [output.type for output in problem.outputs]
        self._printing, self._inputs = "print" in types, len(problem.inputs)
        outputs, expected_types = [], []
        for output, position in zip(problem.outputs, positions(types), strict=True):
            stack, metric = STACK_NAMES.index(output.type), METRIC_NAMES.index(output.metric)
            outputs.append(self._data.store([stack, position, metric, float_bits(output.penalty)]))
            printed = "integer" if output.metric == "last-integer" else "string"
            expected_types.append(printed if output.type == "print" else output.type)
        addresses = []
        for i in range(len(cases)):
            given = self._data.row(problem.inputs, cases.inputs[i], i + 1, expected=False)
            expected = self._data.row(expected_types, cases.outputs[i], i + 1, expected=True)
            addresses.append(self._data.store(expected + given) + len(expected))
        self._outputs, self._addresses = np.array(outputs, np.int64), np.array(addresses, np.int64)
        self._thread = threading.local()

    def width(self, cases: int) -> int:
        return cases * len(self._outputs)

    def code(self, genomes: Genomes) -> Genomes:
        genes, offsets = np.empty_like(genomes.genes), np.empty_like(genomes.offsets)
        kernels.drop_idle_closes(genomes.genes, genomes.offsets, genes, offsets)
        return Genomes(genes[: offsets[-1]], offsets)

    def task(self, code: Genomes, cases: Words, errors: Floats) -> Task:
        addresses = self._addresses[cases]

        def score(chosen: Words) -> int:
            if not hasattr(self._thread, "memory"):
                self._thread.memory = Memory(
                    self._data, self._step_limit, printing=self._printing, inputs=self._inputs
                )
            memory: Memory = self._thread.memory
            return memory.score(code, chosen, addresses, self._outputs, errors)

        return score


class ColumnScorer(_ProblemScorer):
    """Runs programs of float arithmetic, an instruction at a time over all the cases."""

    runs_per_task = 1 << 16

    def __init__(self, problem: Problem, cases: Cases) -> None:
        super().__init__(problem, cases)
        self._columns = columns.as_columns(cases.inputs, len(problem.inputs))
        targets = np.asarray(cases.outputs, dtype=np.float64)
        if targets.size != len(cases) or not np.isfinite(targets).all():
            raise InvalidArgumentError(
                "each case needs exactly one expected output, a finite number"
            )
        self._targets = targets.ravel()

    def width(self, cases: int) -> int:
        return cases

    def code(self, genomes: Genomes) -> Genomes:
        return columns.live_code(genomes, self._step_limit)

    def task(self, code: Genomes, cases: Words, errors: Floats) -> Task:
        table, targets, sizes = self._columns.take(cases, axis=1), self._targets[cases], code.sizes

        def score(chosen: Words) -> int:
            errors[chosen] = _absolute_errors(columns.predict(code, table, chosen), targets)
            return int(sizes[chosen].sum()) * len(cases)

        return score


def _absolute_errors(predictions: Floats, targets: Floats) -> Floats:
    predictions -= targets
    return np.abs(predictions, out=predictions)
