"""Each instruction gives what its meaning gives in Python."""

import functools
import itertools
import math
import operator
import statistics
from random import Random

import pytest

from ratewise_gp.typed import words
from ratewise_gp.typed.genes import CONSTANT, INPUT, ITEM, TOTAL, Leaf
from ratewise_gp.typed.library import INSTRUCTIONS
from ratewise_gp.typed.library.registry import APPLY
from ratewise_gp.typed.memory import Failure
from ratewise_gp.typed.program import TypedProgram
from ratewise_gp.typed.words import INTEGER, MAX_INTEGER, TYPES
from tests.gp_engine.typed.values import agrees, draw

MODULES = {module.__name__: module for module in (functools, itertools, math, operator, statistics)}
PLAIN = [entry for entry in INSTRUCTIONS.values() if entry.role == APPLY]
ERRORS = (ArithmeticError, LookupError, ValueError, TypeError)


def run(name, rows):
    entry = INSTRUCTIONS[name]
    genome = entry, *(Leaf(INPUT, kind, i) for i, kind in enumerate(entry.arguments))
    types = tuple(TYPES[kind] for kind in entry.arguments)
    return [output for [output] in TypedProgram(genome, types, (TYPES[entry.result],)).run(rows)]


def meaning(entry):
    function = eval(f"lambda {', '.join('abc'[: len(entry.arguments)])}: {entry.python}", MODULES)

    def on_each(*arguments):
        pairs = zip(arguments, entry.lifted, strict=True)
        return list(map(function, *(x if each else itertools.repeat(x) for x, each in pairs)))

    return on_each if any(entry.lifted) else function


@pytest.mark.parametrize("operation", sorted({entry.operation for entry in PLAIN}))
def test_an_instruction_does_as_python_does(operation):
    rng = Random(operation)
    for entry in (each for each in PLAIN if each.operation == operation):
        count = 40 if any(entry.lifted) else 250
        rows = [[draw(kind, rng) for kind in entry.arguments] for _ in range(count)]
        function, values = meaning(entry), 0
        for row, found in zip(rows, run(entry.name, rows), strict=True):
            if not isinstance(found, Failure):
                assert agrees(found, function(*row)), (entry.name, row, found)
                values += 1
            elif found == words.FAILED:
                with pytest.raises(ERRORS):
                    function(*row)
        assert values >= count // 20, entry.name


@pytest.mark.parametrize(
    ("name", "fits", "value", "beyond", "failure"),
    [
        ("add(integer,integer)", [MAX_INTEGER - 1, 1], MAX_INTEGER, [MAX_INTEGER, 1], "TOO_LARGE"),
        ("multiply(integer,integer)", [10**6, 10**9], 10**15, [2**32, 2**32], "TOO_LARGE"),
        ("power(integer,integer)", [-1, 10**12 + 1], -1, [2, 64], "TOO_LARGE"),
        ("product(vector_integer)", [[2**26] * 2], 2**52, [[2**32] * 2 + [1]], "TOO_LARGE"),
        ("parse_integer(string)", ["-" + "9" * 15], 1 - 10**15, ["9" * 20], "TOO_LARGE"),
        ("exp(float)", [0.0], 1.0, [1000.0], "TOO_LARGE"),
        ("repeat(string,integer)", ["a", 65_535], "a" * 65_535, ["a", 65_536], "TOO_LONG"),
        ("range(integer)", [2], [0, 1], [10**12], "TOO_LONG"),
        ("replace(string,string,string)", "aab", "b", ["a" * 300, "", "b" * 300], "TOO_LONG"),
        (
            "each_repeat(string,vector_integer)",
            ["a", [1]],
            ["a"],
            ["a", [60_000] * 300],
            "TOO_SLOW",
        ),
        ("power(integer,integer)", [2, 0], 1, [2, -1], "UNSUPPORTED"),
        ("lower(string)", ["ÄΔ"], "äδ", ["ΟΔΟΣ"], "UNSUPPORTED"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_limit_gives_no_value(name, fits, value, beyond, failure):
    within, found = run(name, [fits, beyond])
    assert (within, type(found), found) == (value, Failure, getattr(words, failure))


def test_blocks_map_filter_and_reduce():
    item, total, numbers = Leaf(ITEM, INTEGER), Leaf(TOTAL, INTEGER), Leaf(INPUT, INTEGER + 4, 0)
    n, get = Leaf(INPUT, INTEGER, 1), INSTRUCTIONS.get
    genome = (
        *(
            get("map(integer,vector_integer)"),
            get("floor_divide(integer,integer)"),
            n,
            item,
            numbers,
        ),
        *(get("filter(boolean,vector_integer)"), get("less(integer,integer)"), item, n, numbers),
        *(get("reduce(integer,vector_integer,integer)"), get("subtract(integer,integer)")),
        *(item, total, numbers, Leaf(CONSTANT, INTEGER, 100)),
    )
    types = ("vector_integer", "integer"), ("vector_integer", "vector_integer", "integer")
    assert TypedProgram(genome, *types).run([[[1, 7, 3], 6], [[], 6], [[2, 0], 1]]) == [
        ([6, 0, 2], [1, 3], -103),
        ([], [], 100),
        (words.FAILED, [0], 98),
    ]
