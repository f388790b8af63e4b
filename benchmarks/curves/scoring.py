"""How close a formula is to the curve that the rows came from."""

import ast
import re

import numpy as np
from scipy.optimize import least_squares

from benchmarks.curves.problems import Problem, evaluate
from ratewise_gp._arrays import Floats

_POINTS = 200
_NUMBER = re.compile(r"(?<![\w.])\d+\.\d*(?:e[-+]?\d+)?")


def size(formula: str) -> int:
    """Count the operators, names and numbers. A sign before a value is free."""
    nodes = list(ast.walk(ast.parse(formula.replace("^", "**").strip(), mode="eval")))
    return sum(isinstance(node, ast.BinOp | ast.Name | ast.Constant) for node in nodes)


def grids(problem: Problem) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return points all over the range, and points only in the tenth of it beyond each end.

    A tenth is taken on the design's scale, and does not take an input below 0 if none is. With
    several inputs, the points are the rows, and the rows with one input moved beyond an end.
    """
    to, back = (np.log, np.exp) if "log" in problem.design else (np.positive, np.positive)
    beyond: dict[str, list[Floats]] = {name: [] for name in problem.inputs}
    for name, x in problem.inputs.items():
        low, high = to(x.min()), to(x.max())
        steps = np.linspace(0, 0.1, len(x) + 1)[1:] * (high - low)
        for moved in (back(low - steps), back(high + steps)):
            kept = (moved > 0) | (x.min() < 0)
            for other, values in (problem.inputs | {name: moved}).items():
                beyond[other].append(values[kept])
    inside = problem.inputs
    if len(inside) == 1:
        inside = {"x": back(np.linspace(low, high, _POINTS))}
    return inside, {name: np.concatenate(parts) for name, parts in beyond.items()}


def refitted(
    formula: str, start: dict[str, float], inputs: dict[str, Floats], goal: Floats, noise: Floats
) -> tuple[dict[str, float], float, int]:
    """Return the tuned constants, the RMSE in units of the noise, and how many constants count."""
    units = np.array([value or 1.0 for value in start.values()])

    def residuals(shares: Floats) -> Floats:
        constants = dict(zip(start, shares * units, strict=True))
        left = (evaluate(formula, constants | inputs) - goal) / noise
        return np.asarray(np.nan_to_num(left, nan=1e9).clip(-1e9, 1e9))

    if not start:
        return {}, float(np.sqrt(np.mean(residuals(units) ** 2))), 0
    fit = least_squares(residuals, np.ones(len(units)), "3-point", x_scale="jac", max_nfev=100)
    slopes = fit.jac / (np.linalg.norm(fit.jac, axis=0) + 1e-300)
    constants = dict(zip(start, fit.x * units, strict=True))
    return constants, float(np.sqrt(np.mean(fit.fun**2))), np.linalg.matrix_rank(slopes, 1e-7)


def ratios(problem: Problem, formula: str) -> list[float]:
    """Return the RMSE on new noisy rows over the true model's, inside the range and beyond it.

    The true model is the true form, with its constants fitted to all the rows. NIST's rows are
    measured, and need not follow their model, so inside the range they stand in for new ones.
    """
    noise = problem.noise_at(problem.truth(problem.inputs))
    fit = refitted(problem.formula, problem.constants, problem.inputs, problem.target, noise)[0]
    found = []
    for points in grids(problem):
        truth = problem.truth(points)
        ours, best = (
            np.sqrt(1 + np.mean(((values - truth) / problem.noise_at(truth)) ** 2))
            for values in (evaluate(formula, points), evaluate(problem.formula, fit | points))
        )
        found.append(float(np.fmin(ours / best, 1e6)))
    if problem.design == "measured":
        errors = (evaluate(formula, problem.inputs), problem.truth(problem.inputs)) - problem.target
        found[0] = float(np.fmin(np.divide(*np.linalg.norm(errors, axis=1)), 1e6))
    return found


def is_true_form(problem: Problem, form: str, constants: dict[str, float]) -> bool:
    """Other values of its constants make it the true curve, and it has no more than that has."""
    inside, beyond = grids(problem)
    points = {name: np.concatenate([inside[name], beyond[name]]) for name in inside}
    truth = problem.truth(points)
    _, error, count = refitted(form, constants, points, truth, problem.noise_at(truth))
    return bool(error < 1e-4 and count <= len(problem.constants))


def with_names(formula: str) -> tuple[str, dict[str, float]]:
    """Make a constant of each decimal in a formula."""
    constants: dict[str, float] = {}

    def name(number: re.Match[str]) -> str:
        constants[f"k{len(constants)}"] = float(number[0])
        return f"k{len(constants) - 1}"

    return _NUMBER.sub(name, formula), constants


def rescaled(formula: str, old: str, new: str, unit: float) -> str:
    """Write `old` as `new`/`unit`, within the weight before it if it has one."""
    weighted = rf"({_NUMBER.pattern})(\)?) \* {old}\b"
    formula = re.sub(weighted, lambda m: f"{float(m[1]) / unit:.12e}{m[2]} * {new}", formula)
    return re.sub(rf"\b{old}\b", f"({1 / unit:.12e} * {new})", formula)
