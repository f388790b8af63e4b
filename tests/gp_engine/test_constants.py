"""What the examples alone say of constants and of gene weights."""

import json
from random import Random

import pytest

from benchmarks.synthesis import learning
from ratewise_gp.synthesis import constants, weights
from ratewise_gp.synthesis.features import features_of
from ratewise_gp.synthesis.representation import Examples, Priors, TypedPrograms
from ratewise_gp.typed.words import FLOAT, INTEGER, LIST, STRING

RNG = Random(0)
NUMBERS = [RNG.randrange(2000) for _ in range(150)]
TEXTS = ["".join(RNG.choices("abcdefghij", k=RNG.randint(2, 9))) for _ in range(150)]
LISTS = [RNG.sample(range(1000), 6) for _ in range(150)]


@pytest.mark.parametrize(
    ("types", "inputs", "function", "wanted"),
    [
        ((INTEGER, STRING), NUMBERS, lambda n: "few" if n < 750 else "many", [750, "few", "many"]),
        (
            (INTEGER, STRING),
            NUMBERS,
            lambda n: f"Got {n} hits." if n % 3 else "Nil",
            ["Got ", " hits.", "Nil"],
        ),
        ((INTEGER, FLOAT), NUMBERS, lambda n: 2.54 * n - 17, [2.54, 17]),
        ((INTEGER, FLOAT), NUMBERS, lambda n: n / 1.609, [1.609]),
        ((INTEGER, FLOAT), NUMBERS, lambda n: 4.9 * n * n, [4.9]),
        ((INTEGER, INTEGER), NUMBERS, lambda n: n // 14, [14]),
        ((LIST + INTEGER,) * 2, LISTS, lambda v: [x for x in v if x >= 650], [650]),
        ((STRING, STRING), [f"{a}::{a[::-1]}" for a in TEXTS], lambda s: s.split("::")[0], ["::"]),
        ((STRING, INTEGER), TEXTS, lambda s: sum(c in "bdj" for c in s), ["bdj"]),
        ((STRING, STRING), TEXTS, lambda s: s.replace("c", "").replace("h", ""), ["ch"]),
    ],
)
def test_the_constants_that_a_person_would_need_weigh_much(types, inputs, function, wanted):
    rows = [[each, function(each)] for each in inputs]
    heavy = [value for value, weight in constants.suggested(types, rows) if weight >= 2]
    assert set(wanted) <= set(heavy)
    assert len(set(heavy)) <= 12


def test_features_tell_a_filter_from_a_sort():
    def features(function):
        return set(features_of([LIST + INTEGER] * 2, [[v, function(v)] for v in LISTS]))

    filtered, ordered = features(lambda v: [x for x in v if x % 2]), features(sorted)
    assert "a subsequence of an input" in filtered - ordered
    assert {"an input reordered", "gives sorted lists"} <= ordered - filtered


def test_the_shipped_weights_follow_the_features():
    def cost(label, function):
        examples = Examples(
            ("vector_integer",), ("vector_integer",), [[v, function(v)] for v in LISTS], []
        )
        grammar = TypedPrograms(examples, Priors.of(examples), [], 1000).grammar(0)
        return grammar.costs[0, [getattr(gene, "name", "") for gene in grammar.genes].index(label)]

    def odd(values):
        return [x for x in values if x % 2]

    compress = "compress(vector_integer,vector_boolean)"
    assert cost("sort(vector_integer)", sorted) < cost("sort(vector_integer)", odd) - 1
    assert cost(compress, odd) < cost(compress, sorted) - 1


def test_the_shipped_weights_are_those_that_the_solutions_give(tmp_path, monkeypatch):
    monkeypatch.setattr(learning, "WEIGHTS", tmp_path / "weights.json")
    learning.fit()
    fitted, shipped = json.loads(learning.WEIGHTS.read_text()), weights.shipped()
    assert fitted.keys() == shipped.keys()
    for condition, row in fitted.items():
        for trait in row.keys() | shipped[condition].keys():
            assert row.get(trait, 0) == pytest.approx(shipped[condition].get(trait, 0), abs=0.1)
