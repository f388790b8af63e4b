"""Harder tasks, for tuning the search. Several follow PSB1 (Helmuth and Spector, 2015)."""

import functools
import statistics
from itertools import accumulate, groupby, pairwise

from benchmarks.synthesis.tasks import (
    counts,
    integer,
    integers,
    joined,
    letters,
    listed,
    made_up,
    natural,
    number,
    numbers,
    sentence,
    task,
)

_weights = listed(number(0.5, 9), 6, 6)


def _pig_latin(text):
    return " ".join(word[1:] + word[0] + "ay" for word in text.split())


def _peaks(values):
    return sum(a < b > c for a, b, c in zip(values, values[1:], values[2:], strict=False))


TASKS = [
    task("pig latin", _pig_latin, sentence),
    task("checksum", lambda s: f"Check sum is {chr(sum(map(ord, s)) % 64 + 32)}", sentence),
    task(
        "last zero",
        lambda v: len(v) - 1 - v[::-1].index(0),
        lambda r: [0, *listed(integer(0, 4))(r)],
    ),
    task("even squares", lambda n: [i * i for i in range(2, n, 2) if i * i < n], integer(1, 400)),
    task(
        "wallis",
        lambda n: functools.reduce(lambda p, i: p * (i + 1) / (i + 2) + 1, range(n), 0.0),
        integer(1, 60),
    ),
    task("variance", statistics.pvariance, numbers),
    task("weighted mean", lambda v, w: statistics.fmean(v, w), _weights, _weights),
    task(
        "polynomial",
        lambda v, x: sum(c * x**i for i, c in enumerate(v)),
        listed(number(-5, 5), 1, 6),
        number(-2, 2),
    ),
    task("peaks", _peaks, counts),
    task("squeeze", lambda s: "".join(c for c, _ in groupby(s)), letters("abcd", 1, 16)),
    task("records", lambda v: len(set(accumulate(v, max))), integers),
    task(
        "alternating digits",
        lambda n: sum(int(c) * (-1) ** i for i, c in enumerate(str(n))),
        natural(9),
    ),
    task("is prime", lambda n: all(n % d for d in range(2, n)), integer(2, 200)),
    task(
        "caesar",
        lambda s, k: "".join(chr((ord(c) - 97 + k) % 26 + 97) for c in s),
        made_up,
        integer(0, 25),
    ),
    task(
        "censor",
        lambda s: " ".join("*" * len(w) if len(w) == 4 else w for w in s.split()),
        joined(made_up, " "),
    ),
    task(
        "deepest nesting",
        lambda s: max(accumulate(1 if c == "(" else -1 for c in s)),
        letters("(()", 1, 16),
    ),
    task("clock", lambda m: f"{m // 60}:{m % 60:02}", integer(0, 1439)),
    task("falls", lambda v: sum(a - b for a, b in pairwise(v) if b < a), counts),
]
