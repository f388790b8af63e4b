"""Pickles what users of the installed release may have pickled. Run it from the repository's top.

python tests/released/make_pickles.py VERSION
"""

import gzip
import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np

import ratewise
import ratewise_gp
import ratewise_service

FIXTURES = Path("tests/gp_engine/fixtures")
PARAMETERS = {"rate": ratewise.Range(0.1, 2), "kind": ratewise.Choice(["a", "b"])}


def of_the_client(client):
    experiment = client.experiment("pickled", parameters=PARAMETERS)
    experiment.report({"rate": [0.5], "kind": ["b"]}, [3.0])
    return {
        "client": client,
        "experiment": experiment,
        "status": experiment.status(),
        "outcomes": next(experiment.outcomes()),
        "paper": ratewise.PaperSettings(bandits=3),
        "error": ratewise.NotFoundError("gone"),
        "rewards": partial(ratewise.rewards_from_errors, error_scale=0),
    }


def of_the_engine():
    return {
        "minimum": ratewise_gp.minimize(np.linalg.norm, [3.0, 4.0], generations=50, seed=1),
        "formula": ratewise_gp.Model.load(FIXTURES / "formula-v1.json"),
        "push": ratewise_gp.Model.load(FIXTURES / "program-v1.json"),
    }


def since_the_second_release():
    from pymoo.problems import get_problem

    from ratewise.pymoo import DE
    from ratewise_gp.sklearn import SymbolicRegressor

    algorithm = DE(10).setup(get_problem("sphere"), seed=1, termination=("n_gen", 6))
    for _ in range(3):
        algorithm.next()
    x = np.arange(1.0, 31)
    return {
        "pymoo": algorithm,
        "regressed": ratewise_gp.regress({"x": x, "y": 3 * x * x}, "y", seed=1, generations=2),
        "estimator": SymbolicRegressor(generations=2, random_state=1).fit(x[:, None], 3 * x * x),
    }


if __name__ == "__main__":
    with ratewise_service.embedded() as client:
        objects = of_the_client(client) | of_the_engine()
        objects |= {} if sys.argv[1] == "0.1.0" else since_the_second_release()
        pickles = {name: pickle.dumps(each) for name, each in objects.items()}
    file = Path(__file__).with_name(f"{sys.argv[1]}.pickles.gz")
    file.write_bytes(gzip.compress(pickle.dumps(pickles), mtime=0))
