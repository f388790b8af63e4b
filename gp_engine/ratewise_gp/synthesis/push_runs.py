"""Runs in the paper's Push: built-in problems, and checkpoints of examples that began in it."""

from collections.abc import Sequence

from ratewise_gp.model import Model
from ratewise_gp.push.problem import Cases, Output, Problem
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.solving import Run, Solution
from ratewise_gp.synthesis.examples import Row, Task
from ratewise_gp.synthesis.push_genes import gene_pool

NAME = "examples"  # of such a checkpoint's problem

_MOST_WATCHED = 10_000


def solve(
    run: Run, problem: Problem, inputs: Sequence[str] = (), outputs: Sequence[str] = ()
) -> Solution:
    programs = PushPrograms(problem)
    result = run.evolve(programs)
    program = programs.program(result.genome)
    # A limit is part of how a program works if it was right in spite of it, or always meets it.
    tested = problem.test.inputs[:_MOST_WATCHED] if problem.test and result.solved else []
    met = [limits for _, limits in program.run_watched([*problem.train.inputs, *tested])]
    usual = frozenset().union(*met) if result.train_solved else met[0].intersection(*met)
    model = Model._of_program(program, inputs, outputs, usual)
    return run.solution(programs, result, model, str(program))


def problem_of(task: Task) -> Problem:
    signature, train, test = task.signature, task.train, task.test

    def cases(rows: Sequence[Row]) -> Cases:
        count = len(signature.inputs)
        return Cases([row.values[:count] for row in rows], [row.values[count:] for row in rows])

    instructions, pool = gene_pool(signature, cases(train), task.constants)
    return Problem(
        name=NAME,
        inputs=list(signature.inputs.values()),
        outputs=[
            Output(name, "rounded" if name == "float" else "")
            for name in signature.outputs.values()
        ],
        train=cases(train),
        test=cases(test) if test else None,
        instructions=instructions,
        constants=pool,
        max_initial_size=100,
        step_limit=task.step_limit,
    )
