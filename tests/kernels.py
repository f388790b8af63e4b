"""Fills Numba's cache in two processes, so that no test, command or daemon has to compile."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import ratewise_gp
import ratewise_service

BRIEF = {"generations": 2, "population": 20, "seed": 0}


def push():
    ratewise_gp.synthesize("gcd", **BRIEF)
    ratewise_gp.regress("nguyen4", **BRIEF)


def typed_programs():
    ratewise_gp.synthesize([(n, n**n % 17) for n in range(12)], **BRIEF)


def formulas():
    ratewise_gp.regress(np.random.default_rng(0).random((20, 2)), **BRIEF)


def controllers():
    with ratewise_service.embedded() as client:
        for rates in ("auto", "paper"):
            options = {"rates": rates, "client": client, **BRIEF}
            ratewise_gp.minimize(np.linalg.norm, [1.0, 1.0], **options)
            ratewise_gp.minimize(np.linalg.norm, bounds=[(0, 1)] * 2, **options)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(each) for each in (push, typed_programs, formulas, controllers)]:
            job.result()
