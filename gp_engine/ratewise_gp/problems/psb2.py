"""Three problems of the second program synthesis benchmark suite (Helmuth and Kelly, 2021)."""

import math
from random import Random

from ratewise_gp.push.genes import Constant
from ratewise_gp.push.instructions import instructions_for
from ratewise_gp.push.problem import Erc, Output, Problem, cases_of

_STACKS = ("exec", "integer", "boolean", "print")
_INTEGER_ERC = Erc("integer", range(-100, 101))
_TRAIN, _TEST = 200, 2000


def gcd(rng: Random) -> Problem:
    def draw(count: int) -> list[tuple[int, int]]:
        return [(rng.randint(1, 10**6), rng.randint(1, 10**6)) for _ in range(count)]

    def solve(a: int, b: int) -> list[int]:
        return [math.gcd(a, b)]

    edges = [(1, 1), (4, 400000), (54, 24), (4200, 3528), (820000, 63550), (123456, 654321)]
    return Problem(
        name="gcd",
        inputs=["integer", "integer"],
        outputs=[Output("integer")],
        train=cases_of(solve, *zip(*edges, *draw(_TRAIN - len(edges)), strict=True)),
        test=cases_of(solve, *zip(*draw(_TEST), strict=True)),
        instructions=instructions_for(*_STACKS),
        constants=[_INTEGER_ERC],
    )


def fuel_cost(rng: Random) -> Problem:
    def draw(short: int, long: int) -> list[list[int]]:
        lengths = [(1, 5)] * short + [(6, 20)] * long
        return [[rng.randint(6, 10000) for _ in range(rng.randint(*span))] for span in lengths]

    def solve(masses: list[int]) -> list[int]:
        return [sum(mass // 3 - 2 for mass in masses)]

    heaviest = (9998, 9999, 10000)
    edges = [[mass] for mass in (*range(6, 18), *heaviest)]
    edges += [[6, 6], [9, 14], [9, 15], [14, 9], [15, 9], [32, 32], [33, 33]]
    edges += [[10000, 9], [9, 10000], [10000, 10000], [9] * 15]
    edges += [[mass] * 20 for mass in (*range(6, 14), *heaviest)]
    return Problem(
        name="fuel-cost",
        inputs=["vector_integer"],
        outputs=[Output("integer")],
        train=cases_of(solve, edges + draw(75, 88)),
        test=cases_of(solve, draw(1000, 1000)),
        instructions=instructions_for(*_STACKS, "vector_integer"),
        constants=[*(Constant("integer", n) for n in range(4)), _INTEGER_ERC],
    )


def fizz_buzz(rng: Random) -> Problem:
    def draw(count: int) -> list[int]:
        return [rng.randint(1, 10**6) for _ in range(count)]

    def solve(n: int) -> list[str]:
        return ["Fizz" * (n % 3 == 0) + "Buzz" * (n % 5 == 0) or str(n)]

    edges = [*range(1, 21), 49995, 49998, 49999, 50000]
    return Problem(
        name="fizz-buzz",
        inputs=["integer"],
        outputs=[Output("string", penalty=1e4)],
        train=cases_of(solve, edges + draw(_TRAIN - len(edges))),
        test=cases_of(solve, draw(_TEST)),
        instructions=instructions_for(*_STACKS, "string"),
        constants=[
            *(Constant("string", word) for word in ("Fizz", "Buzz", "FizzBuzz")),
            *(Constant("integer", n) for n in (0, 3, 5)),
        ],
    )
