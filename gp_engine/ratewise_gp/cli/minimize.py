"""`ratewise-gp minimize`."""

import time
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
    bounds: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="Search this range of every coordinate, by differential evolution.",
        ),
    ] = None,
    *,
    run: RunOptions,
) -> None:
    """Minimize a test function with an evolutionary algorithm whose steps adapt.

    \b
    Examples:
      ratewise-gp minimize ackley --seed 1
      ratewise-gp minimize sphere --rates paper --server 127.0.0.1:50051
      ratewise-gp minimize levy --dimensions 20 --rotated --plot levy.png --json
      ratewise-gp minimize rastrigin --dimensions 10 --bounds -5 5
    """
    import numpy as np

    from ratewise_gp.cli.monitor import Monitor
    from ratewise_gp.minimization import api
    from ratewise_gp.minimization.search import GaussianSearch
    from ratewise_gp.problems.functions import find_function
    from ratewise_gp.rates.schemes import parse_scheme, typical_rate

    problem = find_function(function)
    if rotated:
        problem = problem.rotated(dimensions)
    generations = problem.generations if run.generations is None else run.generations
    with run.client() as client, Monitor(run, function, generations) as monitor:
        if bounds:
            found = api.minimize(
                problem.evaluate,
                bounds=[bounds] * dimensions,
                vectorized=True,
                generations=generations,
                population=run.population,
                rates=run.rates,
                client=client,
                experiment=run.experiment,
                seed=run.seed,
                callback=monitor.update,
            )
        else:
            # The origin is not evaluated as a start, since it is the optimum of most functions.
            began, scheme, origin = (
                time.perf_counter(),
                parse_scheme(run.rates),
                np.zeros(dimensions),
            )
            population = run.population or api.POPULATION
            search = GaussianSearch.around(
                problem.evaluate, origin, problem.spread, population, run.seed
            )
            steps = api.steps_under(
                scheme, search, generations, run.seed, client, run.experiment, problem=function
            )
            found = api.follow(search, map(typical_rate, steps), scheme, monitor.update, began)
    monitor.finish(
        {"problem": function, "seed": run.seed, **vars(found)},
        f"{function}: best value {found.best_error:.6g} after {found.generations} generations"
        f" ({found.seconds:.1f} s, rates {found.rates})",
    )
