"""Thirty noisy curves, NIST's nonlinear regression sets, and which of them are held out.

The curves and the search's list of shapes have the same authors, so the held-out half is no blind
test. `NESTED` has the curves that are in that list only as a function of a function, and `UNLISTED`
those that are neither in it nor sums of its shapes.
"""

import os
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratewise_gp._arrays import Floats

FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")}
FUNCTIONS |= {"abs": np.abs, "asin": np.arcsin, "atan": np.arctan, "arctan": np.arctan, "pi": np.pi}

# The formula, its constants a, b, c, ..., the range, the rows, the noise as a share of the curve's
# standard deviation, and the design: x is "even", "random", "log", or "thrice" at each value.
# With "relative", the noise is that share of each value.
DEVELOPMENT = {
    "enzyme": ("a*x/(b + x)", (41.3, 2.7), (0.2, 25), 18, 0.05, "thrice"),
    "charging": ("a*(1 - exp(-b*x))", (4.87, 0.0213), (0, 200), 40, 0.03, "even"),
    "yeast": ("a/(1 + exp(-b*(x - c)))", (663, 0.547, 7.6), (0, 18), 19, 0.03, "even"),
    "agonist": ("a + b/(1 + (c/x)^d)", (8.4, 91, 3.1e-7, 1.37), (1e-9, 1e-4), 33, 0.06, "log"),
    "two-isotopes": (
        "a*exp(-b*x) + c*exp(-d*x)", (870, 0.92, 240, 0.087), (0, 30), 90, 0.015, "even",
    ),
    "spectral-line": (
        "a*exp(-(x - b)^2/c) + d", (2.3, 656.3, 0.84, 0.41), (650, 662), 80, 0.1, "even",
    ),
    "raman": (
        "a/(1 + ((x - b)/c)^2) + d*x + e", (310, 521, 6.2, -0.21, 190), (440, 600), 160, 0.07,
        "even",
    ),
    "spring": (
        "a*exp(-b*x)*sin(c*x + d)", (5.6, 0.31, 4.3, 0.8), (0, 10), 120, 0.1, "even",
    ),
    "seasons": ("a + b*sin(c*x + d)", (11.2, 8.7, 0.0172, -1.9), (0, 1460), 70, 0.35, "random"),
    "threshold": ("a + b*x + c*abs(x - d)", (3.1, 0.74, 0.52, 13.4), (0, 30), 35, 0.04, "random"),
    "inhibited": ("a*x/(1 + b*x + c*x^2)", (12.6, 0.83, 0.061), (0.1, 40), 30, 0.04, "log"),
    "uptake": ("a*x^b*exp(-c*x)", (3.4, 1.7, 0.43), (0.2, 20), 45, 0.05, "even"),
    "chirp": ("a*sin(b*x^2)", (1.8, 0.37), (0, 8), 150, 0.12, "even"),
    "morse": ("a*(1 - exp(-b*(x - c)))^2", (4.7, 1.9, 0.74), (0.4, 3), 40, 0.02, "even"),
    "soft-knee": ("a*log(1 + exp(b*(x - c)))", (2.2, 1.3, 4.4), (0, 10), 60, 0.015, "random"),
}  # fmt: skip
HELD_OUT = {
    "cooling": ("a + b*exp(-c*x)", (21.4, 68.5, 0.047), (0, 90), 16, 0.03, "even"),
    "inhibitor": ("a/(1 + (x/b)^c)", (98, 14.5, 1.62), (0.3, 1000), 24, 0.05, "log"),
    "melting": (
        "a + b/(1 + exp(-c*(x - d)))", (0.62, 0.27, 0.41, 63.7), (35, 90), 56, 0.05, "even",
    ),
    "tumour": ("a*exp(-b*exp(-c*x))", (1840, 5.3, 0.118), (0, 45), 30, 0.025, "even"),
    "oral-dose": ("a*(exp(-b*x) - exp(-c*x))", (13.2, 0.17, 1.45), (0.25, 24), 22, 0.04, "log"),
    "two-peaks": (
        "a*exp(-(x - b)^2/c) + d*exp(-(x - e)^2/f) + g", (54, 4.2, 0.19, 31, 5.6, 0.37, 3.3),
        (2, 8), 180, 0.08, "even",
    ),
    "ringing": (
        "a + b*exp(-c*x)*sin(d*x + e)", (3.3, 1.4, 820, 15300, -1.1), (0, 0.004), 200, 0.12, "even",
    ),
    "tides": (
        "a + b*sin(c*x + d) + e*sin(f*x + g)", (2.9, 1.3, 0.506, 0.7, 0.45, 0.2625, 2.2), (0, 120),
        121, 0.2, "even",
    ),
    "plateau": ("a + b*(x - abs(x - c))", (4.6, 0.0135, 118), (0, 250), 33, 0.08, "thrice"),
    "metabolism": ("a*x^b", (3.7, 0.71), (0.02, 600), 50, 0.06, "log relative"),
    "resonance": (
        "a/sqrt((1 - (x/b)^2)^2 + c*x^2)", (1.2, 47, 4.1e-5), (5, 100), 60, 0.04, "even",
    ),
    "black-body": ("a*x^3/(exp(b*x) - 1)", (7.9, 0.53), (0.5, 22), 43, 0.03, "even"),
    "beam-waist": ("a*sqrt(1 + ((x - b)/c)^2)", (0.31, 142, 38), (0, 300), 25, 0.03, "even"),
    "wave-packet": (
        "a*exp(-(x - b)^2/c)*sin(d*x + e)", (2.7, 5.3, 4.6, 6.1, 0.4), (0, 10), 170, 0.1, "even",
    ),
    "droplets": ("a*exp(-log(x/b)^2/c)", (120, 18.5, 0.52), (2, 90), 48, 0.05, "random"),
}  # fmt: skip
NESTED = {"morse", "soft-knee", "beam-waist", "droplets"}
UNLISTED = {"chirp", "resonance", "black-body", "wave-packet"}

NIST_HELD_OUT = ("DanWood", "Hahn1", "Lanczos3", "MGH17", "Nelson")
NIST_DEVELOPMENT = (
    *("Chwirut2", "ENSO", "Eckerle4", "Gauss1", "Kirby2"),
    *("MGH09", "Misra1a", "Rat42", "Roszman1"),
)


@dataclass(frozen=True)
class Problem:
    """Rows, and the curve that they came from. For NIST's sets, that is the certified one."""

    name: str
    formula: str
    constants: dict[str, float]
    inputs: dict[str, Floats]
    target: Floats
    noise: float
    design: str = "even"

    def truth(self, inputs: dict[str, Floats]) -> Floats:
        return evaluate(self.formula, self.constants | inputs)

    def noise_at(self, values: Floats) -> Floats:
        return self.noise * (np.abs(values) if "relative" in self.design else np.ones(len(values)))


def evaluate(formula: str, names: dict[str, Floats | float]) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(eval(formula.replace("^", "**"), FUNCTIONS | names))


def curve(name: str, seed: int) -> Problem:
    formula, values, (low, high), rows, noise, design = (DEVELOPMENT | HELD_OUT)[name]
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    if design == "random":
        x = np.sort(rng.uniform(low, high, rows))
    elif design == "thrice":
        x = np.linspace(low, high, rows // 3).repeat(3)
    else:
        x = (np.geomspace if "log" in design else np.linspace)(low, high, rows)
    constants = dict(zip("abcdefg", map(float, values), strict=False))
    y = evaluate(formula, constants | {"x": x})
    noise *= 1 if "relative" in design else y.std()
    y = y + rng.normal(0, noise, rows) * (y if "relative" in design else 1)
    return Problem(name, formula, constants, {"x": x}, y, noise, design)


def nist_file(name: str) -> Path:
    return Path(os.environ["RATEWISE_REFERENCE_DATA"]) / "nist" / f"{name}.dat"


def certified(name: str) -> tuple[str, dict[str, tuple[float, float]]]:
    """Return the model's equation, and each constant's value and standard error."""
    text = nist_file(name).read_text()
    equation = re.search(r"^ *((?:y|log\[y\]) *=.*?)\+ +e\s*$", text, re.MULTILINE | re.DOTALL)
    rows = re.findall(r"^ *(b\d) = +\S+ +\S+ +(\S+) +(\S+)", text, re.MULTILINE)
    assert equation
    return " ".join(equation[1].split()), {b: (float(v), float(e)) for b, v, e in rows}


def nist(name: str) -> Problem:
    """Nelson's model is for log(y), so that is its target."""
    equation, constants = certified(name)
    left, right = equation.translate(str.maketrans("[]", "()")).split("=")
    y, *x = np.loadtxt(nist_file(name), skiprows=60).T
    inputs = dict(zip(["x"] if len(x) == 1 else ["x1", "x2"], x, strict=True))
    values = {b: value for b, (value, _) in constants.items()}
    y = evaluate(left, {"y": y})
    residuals = y - evaluate(right, values | inputs)
    noise = float(np.sqrt(residuals @ residuals / (len(y) - len(values))))
    return Problem(name, right.strip(), values, inputs, y, noise, "measured")
