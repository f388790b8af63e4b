"""`ratewise-gp minimize`."""

from typing import Annotated

import typer

from ratewise_gp.cli.options import RunOptions, run_command


def _function_names() -> list[str]:
    from ratewise_gp.problems.functions import FUNCTIONS

    return list(FUNCTIONS)


@run_command
def minimize(
    function: Annotated[
        str,
        typer.Argument(
            help="The paper's ackley, griewank, rastrigin, rosenbrock, sphere or linear; or alpine,"
            " bent-cigar, different-powers, dixon-price, ellipsoid, levy, salomon, schaffer,"
            " styblinski-tang or zakharov.",
            autocompletion=_function_names,
        ),
    ],
    dimensions: Annotated[int, typer.Option(min=1, metavar="N", help="Length of a point.")] = 100,
    rotated: Annotated[
        bool, typer.Option("--rotated", help="Shift the optimum and rotate the axes.")
    ] = False,
    *,
    run: RunOptions,
) -> None:
    """Minimize a test function with a genetic algorithm whose step size adapts.

    \b
    Examples:
      ratewise-gp minimize ackley --seed 1
      ratewise-gp minimize sphere --rates paper --server 127.0.0.1:50051
      ratewise-gp minimize levy --dimensions 20 --rotated --plot levy.png --json
    """
    from ratewise_gp.cli.monitor import Monitor
    from ratewise_gp.minimization import api
    from ratewise_gp.problems.functions import find_function

    problem = find_function(function)
    if rotated:
        problem = problem.rotated(dimensions)
    generations = problem.generations if run.generations is None else run.generations
    with run.client() as client, Monitor(run, function, generations) as monitor:
        found = api.minimize(
            problem.evaluate,
            [0.0] * dimensions,
            spread=problem.spread,
            vectorized=True,
            generations=generations,
            population=run.population or api.POPULATION,
            rates=run.rates,
            client=client,
            experiment=run.experiment,
            seed=run.seed,
            callback=monitor.update,
        )
    monitor.finish(
        {"problem": function, "seed": run.seed, **vars(found)},
        f"{function}: best value {found.best_error:.6g} after {found.generations} generations"
        f" ({found.seconds:.1f} s, rates {found.rates})",
    )
