import math

import numpy as np
import pytest
import sympy

from ratewise import InvalidArgumentError
from ratewise_gp import Model, regress
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.formulas import algebra, computing
from ratewise_gp.formulas.writing import write
from ratewise_gp.push.encoding import Data
from ratewise_gp.regression.judging.forms import linear_in_indicators
from ratewise_gp.regression.kernels.bounds import repair
from ratewise_gp.regression.kernels.terms import term_values
from ratewise_gp.regression.phrases import Phrases
from ratewise_gp.regression.scaling import Scale, box_of

QUICK = {"seed": 0, "population": 100, "generations": 30, "threads": 1}


def uniform(low, high, *shape):
    return np.random.default_rng(0).uniform(low, high, shape)


def noisy():
    a, b, noise = uniform(-1, 1, 3, 200)
    return {"a": a, "b": b, "y": 3 * a * b + a + 0.1 * noise}


def test_a_law_is_found_at_any_scale_and_holds_far_from_the_data():
    mass, distance = uniform(1, 9, 2, 100) * [[1e-9], [1e6]]
    found = regress({"F": 4.2e20 * mass / distance**2, "m": mass, "r (m)": distance}, "F", **QUICK)
    assert (found.solved, found.formula) == (True, "4.2e+20*m/`r (m)`^2")
    assert found.model(1e3, 2.0) == pytest.approx(1.05e23)


def test_inner_constants_are_evolved():
    t = uniform(0, 5, 100)
    found = regress(t[:, None], 7.5 * np.exp(-0.83 * t) + 2, **QUICK)
    assert found.solved
    assert "0.83*x1" in found.formula


def test_a_column_far_from_zero_keeps_its_precision():
    seconds = 1.7e9 + uniform(0, 1000, 100)
    found = regress({"t": seconds, "y": (seconds - 1.7e9 - 300) ** 2}, **QUICK)
    assert found.test_error < 1e-4 * found.linear_test_error


def test_the_errors_are_those_of_the_printed_formula_and_of_a_linear_fit():
    rows = np.column_stack(list(noisy().values()))
    train, test = rows[:150], rows[150:]
    found = regress(train, test=test, **QUICK)
    printed = eval(
        found.formula.replace("^", "**"), {"x1": test[:, 0], "x2": test[:, 1], **vars(np)}
    )
    weights = np.linalg.lstsq(np.c_[train[:, :2], np.ones(150)], train[:, 2], rcond=None)[0]
    linear = test[:, :2] @ weights[:2] + weights[2]
    assert found.test_error == pytest.approx(math.dist(printed, test[:, 2]) / 50**0.5)
    assert found.linear_test_error == pytest.approx(math.dist(linear, test[:, 2]) / 50**0.5)
    assert found.test_error < 0.08 < found.linear_test_error
    assert (found.solved, found.train_cases, found.test_cases) == (False, 150, 50)


def test_held_out_targets_do_not_shape_the_formula():
    rows = np.column_stack(list(noisy().values()))
    honest, other = (regress(rows[:150], test=rows[150:] * [1, 1, k], **QUICK) for k in (1, -5))
    assert honest.formula == other.formula
    assert other.test_error > 10 * honest.test_error


def test_few_columns_are_picked_from_many_and_constant_ones_do_no_harm():
    x = uniform(1, 2, 120, 300)
    x[:, 0], x[:, 1] = 0, 1e9
    found = regress(x, 2 * x[:, 41] - 5 * x[:, 299], **QUICK)
    assert (found.solved, computing.inputs_used(found.formula)) == (True, {41, 299})


def test_threads_and_interruptions_leave_the_run_as_it_is(tmp_path, client):
    options = QUICK | {"generations": 8, "population": 400, "client": client}
    whole = regress(noisy(), **options)
    file = tmp_path / "run.npz"
    first = regress(noisy(), **options, checkpoint=file, callback=lambda number, *_: number == 3)
    rest = regress(noisy(), **options | {"seed": None, "threads": 2}, checkpoint=file)
    assert (first.interrupted, first.generations, rest.rates) == (True, 3, "auto")
    assert (rest.program, rest.push_steps) == (whole.program, whole.push_steps)


@pytest.mark.parametrize("selection", ["lexicase", "downsampled-lexicase", "tournament"])
def test_every_selection_fits_a_table(selection):
    found = regress(noisy(), **QUICK | {"generations": 5}, selection=selection)
    assert found.test_error < found.linear_test_error / 2


def test_a_saved_formula_needs_only_the_columns_that_it_uses(tmp_path):
    a, b = uniform(1, 2, 2, 50)
    regress({"a": a, "b": b, "y": 2 * np.log(b)}, **QUICK).model.save(tmp_path / "y.json")
    defined, undefined = Model.load(tmp_path / "y.json").run({"b": [math.e, -1]})
    assert defined == pytest.approx(2)
    assert math.isnan(undefined)


def test_categories_and_dates_are_fitted_saved_and_run(tmp_path):
    size, day = uniform(1, 9, 60), np.random.default_rng(1).permutation(60)
    kind = np.resize(["a", "b", "c"], 60)
    table = {
        "size": size,
        "kind": kind,
        "sold": np.datetime64("2024-01-01", "ns") + day * 86400 * 10**9,
    }
    found = regress(table, 2 * size + 5 * (kind == "b") + 0.5 * day, **QUICK)
    assert found.solved
    assert "5*[kind=b]" in found.formula
    assert "0.5*days(sold - 2024-01-01)" in found.formula
    found.model.save(tmp_path / "price.json")
    loaded = Model.load(tmp_path / "price.json")
    assert loaded == found.model
    assert loaded(1, "b", "2024-01-11") == pytest.approx(12)


def test_a_function_of_an_indicator_is_written_as_the_indicator():
    flag, x = sympy.symbols("x1 x2")
    written = write(linear_in_indicators(x * sympy.sqrt(9 + 16 * flag), frozenset([flag])))
    assert written == "x2*(2*x1 + 3)"


def test_random_programs_are_finite_and_their_formulas_compute_the_same():
    rng = np.random.default_rng(0)
    table = np.array([rng.uniform(*ends, 60) for ends in [(-3, 3), (2e5, 9e5), (0, 1e-7), (0, 1)]])
    scales = [Scale.of(column) for column in table[:-1]]
    data = np.array([scale(row) for scale, row in zip(scales, table, strict=False)])
    phrases = Phrases(np.vstack([data, table[-1]]))
    numbers = rng.choice(phrases.numbers(), (60, 4))
    genomes = phrases.spell_out(Genomes.of(list(numbers)), rng)
    for index in range(len(genomes)):
        code = np.empty(100, np.int64)
        code = code[: repair(genomes[index], box_of(data), code)]
        inputs = {f"in{i}": sympy.Symbol(f"x{i}") for i in (1, 2, 3)}
        words = [
            inputs.get(gene, gene) if isinstance(gene, str) else sympy.Float(gene.value)
            for gene in Data().genes(code)
        ]
        for term, values in zip(algebra.from_postfix(words), term_values(code, data), strict=True):
            assert computing.compute(write(term), data) == pytest.approx(values, 1e-6, 1e-9), term


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("nguyen9", {}, "neither a file nor a built-in problem: nguyen1"),
        ("nguyen1", {"target": "y"}, "built in"),
        (noisy(), {"target": "z"}, "no column 'z'; it has 'a', 'b', 'y'"),
        (noisy(), {"target": [1, 2]}, "200 values"),
        (noisy(), {"ignore": ["a", "b"]}, "an input column"),
        (noisy(), {"holdout": 1}, "holdout"),
        (noisy(), {"max_size": 0}, "max_size"),
        (noisy(), {"pick": 0}, "pick"),
        (noisy(), {"operators": "+ gamma erf"}, "no operator is called 'erf', 'gamma'"),
        (noisy(), {"operators": 3}, "list of names"),
        ("nguyen1", {"operators": "+"}, "built in"),
        (noisy(), {"weights": "a"}, "row 2, column 'a': a weight cannot be negative"),
        (noisy(), {"weights": [0] * 200}, "every weight"),
        (noisy(), {"weights": [1, 2]}, "weights must be a column's name or 200 values"),
        (noisy(), {"target": "y", "weights": "y"}, "both the target and the weights"),
        (noisy(), {"generations": 1.5}, "generations"),
        (noisy(), {"rates": "auto"}, "client"),
        ([[1, 2], [3, 4]], {}, "4 rows"),
        ([[x, 7] for x in range(9)], {}, "7 in every training row"),
        ([[1, 2], [math.inf, 4]], {}, "row 2, column 'x1': inf is not a number"),
    ],
)
def test_bad_arguments_are_named(table, options, message):
    with pytest.raises(InvalidArgumentError, match=message):
        regress(table, **options)
