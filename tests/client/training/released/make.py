"""Writes a checkpoint of the installed release, and the rates with which its run went on.

python -m tests.client.training.released.make NAME
"""

import gzip
import json
import sys
import tempfile
from pathlib import Path

import ratewise_service
from tests.client.training.loops import Training

STEPS, SAVED_AT = 200, 73


def experiment(client):
    return client.experiment("released", kind="learning-rate", budget=STEPS, seed=1)


if __name__ == "__main__":
    stem = Path(__file__).with_name(sys.argv[1])
    with tempfile.TemporaryDirectory() as directory:
        with ratewise_service.embedded(f"{directory}/db") as client:
            training = Training(experiment(client))
            training.run(range(SAVED_AT))
            Path(f"{stem}.pt.gz").write_bytes(gzip.compress(training.save(), mtime=0))
        database = Path(directory, "db").read_bytes()
        Path(f"{stem}.db.gz").write_bytes(gzip.compress(database, mtime=0))
    with ratewise_service.embedded() as client:
        rates = Training(experiment(client)).run(range(STEPS))
    Path(f"{stem}.json").write_text(json.dumps(rates.tolist()) + "\n")
