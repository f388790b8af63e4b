"""Measured curves: their shapes, the errors of their constants, and the user's own formula."""

import json
import math
import time

import numpy as np
import pytest
from scipy.optimize import curve_fit

from benchmarks.curves import problems
from ratewise import InvalidArgumentError
from ratewise_gp import Model, regress
from ratewise_gp.formulas.computing import compute
from ratewise_gp.formulas.equation import Written
from ratewise_gp.regression import given, residuals
from ratewise_gp.regression.rows import Rows
from ratewise_gp.solving import Constant
from tests.gp_engine.command import run

DIRECT = {"seed": 0, "population": 20, "generations": 0, "threads": 1}
HURRIED = DIRECT | {"max_seconds": 0}  # only lines and power laws are proposed


def points(formula, low=0.5, high=20, rows=40, noise=0.0):
    x = np.linspace(low, high, rows)
    return {
        "x": x,
        "y": compute(formula, x[None]) + np.random.default_rng(0).normal(0, noise, rows),
    }


def test_a_curve_has_the_constants_and_errors_of_least_squares_on_all_rows(caplog):
    rows = points("41.3*x1/(x1 + 2.7)", noise=0.4)
    found = regress(rows, **DIRECT)
    values, covariance = curve_fit(lambda x, a, b: a * x / (x + b), rows["x"], rows["y"])
    assert found.form == "a*x/(x + b)"
    assert [each.value for each in found.constants] == pytest.approx(values, 1e-3)
    assert [each.error for each in found.constants] == pytest.approx(
        covariance.diagonal() ** 0.5, 0.01
    )
    assert (found.train_cases, found.test_cases, caplog.text) == (32, 8, "")


def test_rows_that_the_user_holds_out_are_not_fitted():
    rows, options = points("3.37*x1", noise=1), HURRIED | {"formula": "a*x"}
    every, few = (regress(rows, holdout=share, **options) for share in (None, 0.8))
    assert few.constants[0].error > 1.5 * every.constants[0].error
    assert few.given.constants[0].error > 1.5 * every.given.constants[0].error


def test_a_corner_near_two_pi_keeps_its_place():
    found = regress(points("2*abs(x1 - 6.3) + 1", 0, 12, noise=0.02), **DIRECT)
    assert "abs(x - 6.3)" in found.formula


def test_evolution_starts_from_the_best_curves():
    errors = []
    rows = points("5*exp(-(x1 - 1007)^2/3) + 1", 1000, 1020, noise=0.05)
    regress(rows, **DIRECT, callback=lambda _, error, __: errors.append(error))
    assert errors[0] < 0.08


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (238.942129, 2.70700752, "238.9 +/- 2.7"),
        (5.5015643e-4, 7.26686e-6, "0.0005502 +/- 7.3e-06"),
        (12345.6, 340, "12350 +/- 340"),
        (-3.14159e-7, 2.2e-9, "-3.142e-07 +/- 2.2e-09"),
        (2.5, math.inf, "2.5e+00 +/- inf"),
    ],
)
def test_a_constant_has_the_digits_that_its_error_supports(value, error, text):
    assert str(Constant("a", value, error)) == f"a = {text}"


@pytest.mark.parametrize("name", ["Misra1a", "Rat42", "Eckerle4", "Kirby2"])
def test_nists_own_file_and_model_give_the_certified_values(name, reference_data):
    equation, certified = problems.certified(name)
    found = regress(reference_data / "nist" / f"{name}.dat", formula=equation, **HURRIED)
    for each in found.given.constants:
        assert each.value == pytest.approx(certified[each.name][0], 1e-5)
        assert each.error == pytest.approx(certified[each.name][1], 1e-3)
    assert len(found.given.constants) == len(certified)


@pytest.mark.parametrize(
    ("formula", "values", "low", "high"),
    [
        ("a*e^(-x/b) + c*e^(-x/d)", [5, 0.7, 2, 6], 0, 20),
        ("a*sin(b*x + c)", [3, 2.3, 0.4], 0, 39),
        ("a*exp(-((x - b)/c)**2)", [2e-6, 1.7e9 + 400, 55], 1.7e9, 1.7e9 + 1000),
        ("a + b*max(x - c, 0)", [-4, 2, 7.3], 0, 20),
        ("log(y) = a - b/x", [3, 900], 280, 400),
        ("2*x + a^2", [3], 0, 5),
    ],
)
def test_a_formula_is_fitted_without_starting_values(formula, values, low, high):
    equation, x = Written.of(formula).bound({"x": 0}, 1), np.linspace(low, high, 40)[None]
    y = compute(equation.solved(list(map(str, values))), x)
    assert given.fit(equation, Rows(x, y, np.ones(40))).values == pytest.approx(values, 1e-6)


def test_a_formula_names_columns_and_its_left_side_the_target(tmp_path):
    t = np.linspace(0, 5, 20)
    rows = {"U (V)": -3 * np.exp(-t / 2) - 1, "t (s)": t, "room no": t % 1}
    own = regress(rows, formula="U = U0*exp(-t/tau) + c + 0*`room no`", **HURRIED).given
    assert own.formula == "-3*exp(-`t (s)`/2) - 1 + 0*`room no`"
    own.model.save(tmp_path / "u.json")
    assert Model.load(tmp_path / "u.json")(0, 0) == pytest.approx(-4)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("__import__('os').getcwd()", r"write \* between"),
        ("a*x.real", "'.' has no meaning"),
        ("2x + a", r"write \* between '2' and 'x'"),
        ("a*gamma(x)", "one of the functions abs, acos"),
        ("a*(x + 1", "brackets"),
        ("a*x +", "lacks an operand"),
        ("a*t + b", "by their names: 'x'"),
        ("y = a*x + b*y", "'y', which is the target"),
        ("z = a*x", "no column 'z'"),
        ("sin(y) = a*x", "left side"),
        ("a*log(-x)", "has no value"),
        ("", "must be text"),
    ],
)
def test_a_bad_formula_is_refused_with_the_cause(formula, message):
    with pytest.raises(InvalidArgumentError, match=message):
        regress(points("x1"), formula=formula, **HURRIED)


def test_notes_say_that_a_formula_leaves_a_pattern_or_a_constant_open(caplog):
    own = regress(points("x1^2", noise=1), formula="a*b*x + c", **HURRIED).given
    assert [each.error < math.inf for each in own.constants] == [False, False, True]
    assert "do not settle a, b" in caplog.text
    assert "residuals of your formula show a pattern" in caplog.text


def test_noise_is_rarely_taken_for_a_pattern():
    rng = np.random.default_rng(0)
    found = [residuals.has_pattern(rng.random((1, 40)), rng.normal(size=40)) for _ in range(300)]
    assert sum(found) <= 5


def test_a_saved_model_says_when_it_is_far_from_its_data(tmp_path, caplog):
    regress(points("2*x1 + 3", 1, 30), **HURRIED).model.save(tmp_path / "line.json")
    model = Model.load(tmp_path / "line.json")
    assert (model(35), caplog.text) == (73, "")
    assert model.run([[5], [300]]) == [13, 603]
    assert "x is far outside the range of the fit, 1 to 30, in 1 of 2 rows" in caplog.text


@pytest.mark.parametrize(
    "options", [{"seed": 0}, {"seed": 1, "holdout": 0.4}, {"seed": 2, "holdout": 0.4}]
)
def test_one_wild_row_is_left_out_with_a_note(options, caplog):
    rows = points("2*x1 + 3", 1, 30, 30)
    rows["y"][17] = 400
    found = regress(rows, **DIRECT | options)
    assert (found.formula, found.outliers) == ("2*x + 3", (18,))
    assert "row 18; --keep-outliers" in caplog.text


def test_a_wild_row_that_is_kept_is_not_solved():
    rows = points("2*x1 + 3", 1, 30, 30)
    rows["y"][17] = 400
    found = regress(rows, keep_outliers=True, **DIRECT)
    assert (found.solved, found.outliers) == (False, ())


@pytest.mark.parametrize(("column", "line"), [("y", "2*x1"), ("x", "2*x1"), ("y", "60*x1 - 600")])
def test_a_loggers_code_for_a_gap_does_not_bend_a_line(column, line, caplog):
    rows = points(line, noise=0.5)
    rows[column][[3, 30, 31, 36]] = -200
    model = regress(rows, **HURRIED).model
    assert model(11) - model(10) == pytest.approx(float(line.partition("*")[0]), 0.02)
    assert "--keep-outliers" in caplog.text


def test_the_steep_end_of_a_curve_is_no_outlier():
    assert regress(points("50/x1^2 + 1", noise=0.05), **DIRECT).outliers == ()


def test_van_der_waals_law_is_found_and_an_approximation_is_not_solved(caplog):
    volume, heat = np.random.default_rng(0).uniform([[0.2], [250]], [[2], [400]], (2, 150))
    rows = {"V": volume, "T": heat, "P": 0.08314 * heat / (volume - 0.0427) - 3.64 / volume**2}
    found = regress(rows, **DIRECT)
    assert (found.formula, found.solved) == ("0.08314*T/(V - 0.0427) - 3.64/V^2", True)
    x = np.linspace(1, 3, 80)
    close = regress({"x": x, "y": [math.gamma(each) for each in x]}, **DIRECT)
    assert close.best_error < 1e-5 * 0.3
    assert not close.solved
    assert "approximation" in caplog.text


def test_the_time_that_is_reported_includes_reading():
    def slow_rows():
        time.sleep(0.5)
        yield from ([x, 2 * x] for x in range(9))

    assert regress(slow_rows(), **HURRIED).seconds >= 0.5


def test_the_command_shows_both_formulas_and_draws_the_residuals(tmp_path):
    np.savetxt(
        tmp_path / "t.txt", np.transpose([*points("2*x1^0.5", noise=0.1).values()]), header="t U"
    )
    flags = ["regress", "t.txt", "--formula", "a*x^b", "--rates", 0.1, "--max-seconds", 0]
    text = run(*flags, "--plot", "fit.svg", "--save-given", "own.json", cwd=tmp_path).stdout
    assert "Your formula: U = " in text
    assert "a*t^b, with standard errors:\n  a = " in text
    assert "observed - predicted" in (tmp_path / "fit.svg").read_text()
    assert Model.load(tmp_path / "own.json")(4) == pytest.approx(4, 0.02)
    exponent = json.loads(run(*flags, "--json", cwd=tmp_path).stdout)["given"]["constants"][1]
    assert exponent["value"] == pytest.approx(0.5, abs=3 * exponent["error"])
