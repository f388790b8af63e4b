"""Which formula `regress` returns, and how it is written."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import sympy

from ratewise import InvalidArgumentError
from ratewise_gp import Model, regress
from ratewise_gp.formulas import algebra
from ratewise_gp.formulas.computing import compute
from ratewise_gp.formulas.writing import write
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant
from ratewise_gp.regression.evolving import Evolution
from ratewise_gp.regression.judging.front import Contest
from ratewise_gp.regression.operators import OPERATORS
from ratewise_gp.regression.rows import Rows
from ratewise_gp.regression.task import Task
from tests.gp_engine.command import run

FIXTURES = Path(__file__).parent / "fixtures"
QUICK = {"seed": 0, "population": 100, "generations": 10, "threads": 1}


def table(formula, rows=200, noise=0.0, low=1, high=3):
    """Columns x1, x2, x3 and y. x3 lies above the others."""
    rng = np.random.default_rng(0)
    inputs = rng.uniform(low, high, (3, rows)) + np.array([[0], [0], [high]])
    y = compute(formula, inputs) + rng.normal(0, noise, rows)
    return dict(zip(["x1", "x2", "x3", "y"], [*inputs, y], strict=True))


@pytest.mark.parametrize(
    "law",
    [
        "x1*x2*sin(x3)",
        "70*x1^0.75",
        "cos(x3)",
        "x1*x2/(4*pi*x3^2)",
        "x1/sqrt(1 - x2^2/x3^2)",
        "x2*asin(x1/x3)",
        "x3/(exp(1.37*x1/x2) - 1)",
        "exp(-0.5*(x1 - x2)^2)/sqrt(2*pi)",
        "sqrt(x1^2 - 2*x1*x2*cos(x3) + x2^2)",
        "(x1 + x2)/(x1*x3 + 1)",
    ],
)
def test_a_law_is_found_as_it_is_written_and_ends_the_run(law):
    found = regress(table(law), **QUICK)
    assert (found.formula, found.solved) == (law, True)
    assert (found.generations, found.interrupted) == (0, False)


def test_an_evolved_root_of_a_square_is_kept_as_abs():
    *inputs, y = table("x2 + 3*abs(x1 - 1.7)").values()
    inputs, operators = np.array(inputs), frozenset(OPERATORS)
    rows = Rows(inputs, y, np.ones(len(y)))
    task = Task(rows, inputs, is_indicator=[False] * 3, operators=operators, max_size=80)
    contest = Contest(task.sample)
    kink = ["in1", Constant("float", 1.6), "float_subtract", "float_square", "float_sqrt"]
    Evolution(task, contest).enter_best(Data().genome(["close", "in2", "close", *kink], 3))
    assert write(contest.law.expression, 6) == "3*abs(x1 - 1.7) + x2"


def test_a_law_is_found_in_noise():
    assert regress(table("2*pi*sqrt(x1/x3)", noise=0.01), **QUICK).formula == "2*pi*sqrt(x1/x3)"


def test_a_constant_near_a_simple_number_keeps_its_value():
    assert regress(table("3.1416*x1^2.01"), **QUICK).formula == "3.1416*x1^2.01"


def test_a_close_approximation_does_not_end_the_run():
    found = regress(table("exp(x1)"), **QUICK, operators="+ - *")
    assert found.solved
    assert found.generations == QUICK["generations"]


def test_noise_in_proportion_to_the_target_does_not_hide_a_power_law():
    rng = np.random.default_rng(0)
    mass = 10 ** rng.uniform(-2, 3, 40)
    found = regress({"m": mass, "y": 70 * mass**0.75 * rng.normal(1, 0.05, 40)}, **QUICK)
    assert found.formula.endswith("*m^0.75")
    assert found.model(1) == pytest.approx(70, 0.03)


def test_keplers_law_is_found_from_the_eight_planets():
    axes = [0.387, 0.723, 1, 1.524, 5.203, 9.537, 19.191, 30.069]
    years = [0.241, 0.615, 1, 1.881, 11.862, 29.457, 84.011, 164.79]
    assert regress({"a": axes, "T": years}, **QUICK).formula == "a^1.5"


@pytest.mark.parametrize("rows", [8, 10, 20])
def test_a_few_noisy_points_on_a_line_give_a_line(rows):
    x = np.linspace(1, 10, rows)
    y = 3 * x + np.random.default_rng(rows).normal(0, 0.3, rows)
    model = regress({"x": x, "y": y}, **QUICK | {"generations": 60}).model
    assert sympy.degree(model.sympy()) == 1
    assert model(12) == pytest.approx(36, abs=0.7)


def test_random_numbers_are_not_fitted():
    found = regress(np.random.default_rng(0).random((12, 3)), **QUICK | {"generations": 60})
    assert not found.solved
    assert found.model.sympy().is_number


def test_a_note_says_when_the_linear_fit_is_better_on_new_rows(caplog):
    x = np.arange(1.0, 21)
    regress({"x": x, "y": x**2}, test={"x": [40, 50], "y": [1600, 2500]}, **QUICK)
    assert caplog.text == ""
    regress({"x": x, "y": x**2}, test={"x": [40, 50], "y": [760, 970]}, **QUICK)
    assert "On the 2 held-out rows the formula is worse than a linear fit" in caplog.text


def test_the_front_has_smaller_formulas_and_one_can_be_picked():
    rows = table("5*x1*x2 + sin(3*x3)", noise=0.05)
    found = regress(rows, **QUICK)
    sizes, errors = zip(*((own.size, own.error) for own in found.front), strict=True)
    assert sizes == tuple(sorted(set(sizes)))
    assert errors[0] > 10 * found.best_error
    assert found.model in [own.model for own in found.front]
    smaller = [own for own in found.front if own.error > 2 * found.best_error][-1]
    picked = regress(rows, **QUICK, pick=smaller.size)
    assert (picked.formula, picked.test_error) == (smaller.formula, smaller.test_error)
    assert picked.model(1, 2, 4) == pytest.approx(
        eval(smaller.formula.replace("^", "**"), {"x1": 1, "x2": 2, "x3": 4, **vars(math)})
    )


@pytest.mark.parametrize(
    ("operators", "allowed"), [("+,-,*", set()), (["add", "sub", "mul", "div", "cos"], {"cos"})]
)
def test_only_the_chosen_operators_are_used(operators, allowed):
    found = regress(table("sqrt(x1)*sin(x3)/x2"), **QUICK, operators=operators)
    for own in found.front:
        expression = own.model.sympy()
        assert {type(call).__name__ for call in expression.atoms(sympy.Function)} <= allowed
        assert all(power.exp.is_Integer for power in expression.atoms(sympy.Pow))
        assert allowed or expression.is_polynomial()


def test_a_checkpoint_refuses_other_operators(tmp_path):
    options = QUICK | {"generations": 1, "checkpoint": tmp_path / "run.npz"}
    regress(table("x1"), **options)
    with pytest.raises(InvalidArgumentError, match="operators"):
        regress(table("x1"), **options, operators="+ - *")


def test_a_released_checkpoint_evolves_as_it_did_in_its_release(tmp_path):
    """The release wrote the file after generation 2, and went on to these errors."""
    file, errors = shutil.copy(FIXTURES / "checkpoint-v1-pendulum.npz", tmp_path), []
    options = {"population": 20, "generations": 6, "checkpoint": file}
    regress(
        FIXTURES.parents[2] / "examples/gp/pendulum.csv",
        **options,
        callback=lambda _, error, __: errors.append(error),
    )
    assert errors == pytest.approx([0.1447, 0.1445, 0.1381, 0.06602, 0.01188], 1e-3)


def test_a_formula_has_a_value_for_every_row_of_a_long_table():
    x1, x2 = np.random.default_rng(0).uniform([[4], [1]], [[8], [3]], (2, 3000))
    odd = {"x1": [1, 9, 2], "x2": [0.5, 4, 2.5], "y": [0, 0, 0]}  # the last has no extreme input
    found = regress({"x1": x1, "x2": x2, "y": np.sqrt(x1 - x2)}, test=odd, **QUICK)
    assert math.isfinite(found.test_error)


def test_weights_say_how_much_each_row_counts():
    x = np.resize(np.arange(1.0, 11), 40)
    y, weights = np.repeat([2, 2, 6, 100], 10) * x, np.repeat([1.5, 1.5, 1, 0], 10)
    options = QUICK | {"holdout": 0, "max_size": 1}
    named = regress({"x": x, "y": y, "w": weights}, weights="w", **options)
    assert (named.model.inputs, named.train_cases) == (("x",), 30)
    assert named.model(10) == pytest.approx(30, 0.03)
    residuals = named.model(x) - y
    assert named.best_error == pytest.approx(np.average(residuals**2, weights=weights) ** 0.5)
    assert regress({"x": x}, y, weights=weights, **options).formula == named.formula


def test_one_heavy_row_does_not_turn_the_mean_into_zero():
    rows = {"x": [3, 1, 4, 1, 5], "y": [300, 900, 15, 2000, 700], "w": [1e5, 1, 1, 1, 1]}
    assert regress(rows, weights="w", holdout=0, **QUICK).model(3) == pytest.approx(300, 0.05)


def test_test_rows_have_weights_if_they_have_the_column():
    train = {"x": range(1, 9), "y": range(2, 18, 2), "w": [1, 2] * 4}
    test = {"x": [1, 2], "y": [2, 8]}
    errors = [
        regress(train, weights="w", test=own, **QUICK).test_error
        for own in (test, test | {"w": [15, 1]})
    ]
    assert errors == pytest.approx([8**0.5, 1])


@pytest.mark.parametrize(
    "text",
    [
        "-x1*x2^2/(3*x3)",
        "2*pi*sqrt(x1/x2)",
        "x1/sqrt(2*pi*x2)",
        "x1^(1/3) + 1200",
        "x3*sqrt((x1 + x2)/(x1 - x2))",
        "1.5e-09*log(1 - x1/x3)",
        "2 - 1/(x1 + 1) - 1/(x2 + 1)",
    ],
)
def test_a_formula_is_written_as_it_was_read(text):
    positive = {sympy.Symbol(f"x{i}"): sympy.Symbol(f"x{i}", positive=True) for i in (1, 2, 3)}
    assert write(algebra.parse(text, ["x1", "x2", "x3"]).xreplace(positive)) == text


def test_a_formula_goes_to_sympy_and_latex_under_any_names():
    a, b, c, y = table("pi*x1^0.75*sin(x2)/x3").values()
    model = regress({"mass_kg": a, "theta": b, "pi": c, "y": y}, **QUICK).model
    mass, theta, column = sympy.symbols("mass_kg theta pi")
    assert str(model) == "pi*mass_kg^0.75*sin(theta)/`pi`"
    assert model.sympy() == sympy.pi * mass ** sympy.Rational(3, 4) * sympy.sin(theta) / column
    assert model.latex() == (
        r"\frac{\pi\,\text{mass\_kg}^{\frac{3}{4}}\,\sin{\left(\theta \right)}}{\text{pi}}"
    )
    with pytest.raises(InvalidArgumentError, match="not a formula"):
        Model.load(FIXTURES / "program-v1.json").sympy()


@pytest.mark.parametrize(("law", "version"), [("3*x1^0.75", 1), ("pi*x1", 3), ("asin(x1/x3)", 3)])
def test_a_saved_formula_has_the_lowest_version_that_can_compute_it(law, version, tmp_path):
    model = regress(table(law), **QUICK).model
    model.save(tmp_path / "law.json")
    assert json.loads((tmp_path / "law.json").read_text())["version"] == version
    assert Model.load(tmp_path / "law.json") == model


def test_the_command_prints_the_front_and_draws_the_predictions(tmp_path):
    rows = "".join(f"{n},{2 * n**3},{n % 3 + 1}\n" for n in range(1, 21))
    (tmp_path / "cubes.csv").write_text("x,y,w\n" + rows)
    flags = ["regress", "cubes.csv", "--weights", "w", "--operators", "+,-,*", "--rates", 0.1]
    text = run(*flags, "--latex", "--plot", "run.svg", cwd=tmp_path).stdout
    assert "y = 2*x^3\n2\\,x^{3}\n" in text
    assert text.splitlines()[-1].split() == ["*", "5", "0", "0", "2*x^3"]
    assert "predicted" in (tmp_path / "run.svg").read_text()
    picked = json.loads(run(*flags, "--pick", 4, "--json", cwd=tmp_path).stdout)
    assert (picked["solved"], picked["formula"]) == (False, picked["front"][-2]["formula"])
