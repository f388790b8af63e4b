"""What `make demo` runs: a daemon steers the step size of the bundled genetic algorithm.

Usage: python demo.py
"""

import math
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import ratewise
import ratewise_gp

DIMENSIONS, GENERATIONS, SHOWN = 50, 600, 30
FIXED_STEPS = [2.0, 1.0, 0.5, 0.2, 0.1]
DECADES, WIDTH = (-8, 1), 36  # Of the bar that shows the step size.


def ackley(points):
    """A funnel covered in local minima. Its lowest value is 0, at the origin."""
    funnel = 20 - 20 * np.exp(-0.2 * np.sqrt(np.mean(points**2, axis=1)))
    return funnel + math.e - np.exp(np.mean(np.cos(2 * np.pi * points), axis=1))


@contextmanager
def daemon():
    """Run `ratewise serve` on free loopback ports with a temporary database. Yield its address."""
    with tempfile.TemporaryDirectory() as folder:
        places = [
            "--db",
            Path(folder, "demo.db"),
            "--listen",
            "127.0.0.1:0",
            "--http",
            "127.0.0.1:0",
        ]
        command = [sys.executable, "-m", "ratewise_service.cli", "serve", "--log-level", "error"]
        with subprocess.Popen([*command, *places], stdout=subprocess.PIPE, text=True) as process:
            try:
                for line in process.stdout:
                    if line.startswith("listening on "):
                        yield line.split()[-1]
                        return
                sys.exit("The daemon did not start.")
            finally:
                process.terminate()


def search(**options):
    start = np.full(DIMENSIONS, 10.0)
    found = ratewise_gp.minimize(
        ackley, start, vectorized=True, generations=GENERATIONS, seed=1, **options
    )
    return found.best_error


def show(generation, error, step):
    if generation == 1 or (generation and generation % SHOWN == 0):
        bar = "#" * round(np.interp(math.log10(step), DECADES, (1, WIDTH)))
        print(f"{generation:10}  {error:10.3g}  {step:9.2g}  {bar}", flush=True)


def main():
    for name in [name for name in os.environ if name.startswith("RATEWISE_")]:
        del os.environ[name]  # Settings for a daemon of your own do not concern this one.
    with daemon() as address, ratewise.connect(address) as client:
        print(f"A Ratewise daemon is listening on {address}.")
        print(f"A genetic algorithm minimizes Ackley's function of {DIMENSIONS} variables.")
        print("It asks the daemon for each child's step size, and reports how the child did.\n")
        print("generation  best error  step size  (log scale)", flush=True)
        tuned = search(client=client, callback=show)
    print(f"\nThe error after {GENERATIONS} generations, from the same start:")
    for step in FIXED_STEPS:
        print(f"  with a fixed step of {step:g}: {search(rates=step):.3g}", flush=True)
    print(f"  with Ratewise: {tuned:.3g}")
    print("\nTo do this in your own optimizer, see docs/integrating.md.")


if __name__ == "__main__":
    main()
