"""Random values of each type, with the edge cases, and what it means to agree with Python."""

import math

from ratewise_gp.typed.words import LIST, MAX_INTEGER, STRING

_INTEGERS = [*range(-4, 9), 12, 19, 65, 97, 1000, 10**12, -(10**12), MAX_INTEGER, -MAX_INTEGER]
_FLOATS = [0.0, 1.0, -1.0, 0.5, 2.5, -2.5, 3.0, 2.675, 0.285, 0.15, 1e-9, 1e15, 1e200, -7.25]
_TEXTS = ["", " ", "a", "ab", "A", "0", "-", "12", " -07 ", "+3.50", "1_0", "1e3", "aba", "a b"]
_CHARS = "aabAB  \t\n01-'ßǆǅİé٣²\u2003😀"


def draw(kind, rng):
    if kind >= LIST:
        return [draw(kind - LIST, rng) for _ in range(rng.choice([0, 1, 2, 3, 3, 5, 9]))]
    if kind == STRING:
        made = "".join(rng.choices(_CHARS, k=rng.randrange(8)))
        return rng.choice([made, rng.choice(_TEXTS)])
    usual = rng.uniform(-9, 9), rng.randrange(-3, 6), rng.random() < 0.5
    return rng.choice([usual[kind], rng.choice([_FLOATS, _INTEGERS, [False, True]][kind])])


def agrees(found, expected):
    """A float may differ by rounding, and Python may have an int for it, as in `sum([])`."""
    if isinstance(found, list | tuple):
        same_shape = type(found) is type(expected) and len(found) == len(expected)
        return same_shape and all(map(agrees, found, expected))
    if isinstance(found, float):
        return math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-12)
    return type(found) is type(expected) and found == expected
