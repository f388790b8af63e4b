"""Forty everyday tasks. Half are held out: nothing is tuned on them, or learned from them."""

import math
from itertools import accumulate, pairwise
from random import Random

from benchmarks.synthesis.tasks import (
    either,
    filled,
    integer,
    integers,
    joined,
    letters,
    listed,
    made_up,
    mixed_case,
    name,
    natural,
    number,
    one_of,
    sentence,
    task,
    then,
)

_small, _year = (
    integer(-100, 100),
    either(integer(1600, 2400), then(integer(16, 24), (100).__mul__)),
)
_four = listed(integer(-20, 20), 4, 4)

_NUMBERS = [
    task("fahrenheit", lambda c: c * 1.8 + 32, number(-40, 100)),
    task("distance apart", lambda a, b: abs(a - b), _small, _small),
    task("clamp to 0-100", lambda n: max(0, min(n, 100)), integer(-60, 160)),
    task("leap year", lambda y: y % 4 == 0 and (y % 100 != 0 or y % 400 == 0), _year),
    task("digit sum", lambda n: sum(map(int, str(n))), natural(12)),
    task("hours and minutes", lambda m: (m // 60, m % 60), integer(0, 1500)),
    task("price with tax", lambda p, t: p * (1 + t / 100), number(1, 500), number(0, 25)),
    task("pages needed", lambda n, k: -(-n // k), integer(0, 300), integer(1, 20)),
    task("median of three", lambda a, b, c: sorted([a, b, c])[1], _small, _small, _small),
    task("handshakes", lambda n: n * (n - 1) // 2, integer(1, 5000)),
    task("hypotenuse", math.hypot, number(0, 50), number(0, 50)),
    task(
        "cold, mild or hot",
        lambda t: "cold" if t < 10 else "mild" if t < 25 else "hot",
        integer(-5, 40),
    ),
]
_LISTS = [
    task("sum of positives", lambda v: sum(x for x in v if x > 0), integers),
    task("spread", lambda v: max(v) - min(v), integers),
    task("second largest", lambda v: sorted(v)[-2], listed(integer(-50, 50), 2)),
    task("count evens", lambda v: sum(x % 2 == 0 for x in v), integers),
    task("drop repeats", lambda v: list(dict.fromkeys(v)), listed(integer(0, 9))),
    task("balances", lambda v, b: [b + x for x in accumulate(v)], integers, integer(0, 500)),
    task("dot product", lambda a, b: sum(map(int.__mul__, a, b)), _four, _four),
    task("place of the largest", lambda v: v.index(max(v)) + 1, integers),
    task("shares", lambda v: [x / sum(v) for x in v], listed(number(1, 50))),
    task("is sorted", lambda v: v == sorted(v), either(integers, then(integers, sorted))),
    task("above the mean", lambda v: [x for x in v if x > sum(v) / len(v)], listed(number(0, 9))),
    task("top three", lambda v: sorted(v, reverse=True)[:3], integers),
    task(
        "largest jump",
        lambda v: max(abs(b - a) for a, b in pairwise(v)),
        listed(integer(-50, 50), 2),
    ),
    task("squares of odds", lambda v: [x * x for x in v if x % 2], integers),
]
_TEXT = [
    task("shout", lambda s: s.upper() + "!", mixed_case),
    task("initials", lambda s: "".join(w[0].upper() for w in s.split()), sentence),
    task("word count", lambda s: len(s.split()), joined(sentence, "  ", 1, 3)),
    task("reverse the words", lambda s: " ".join(s.split()[::-1]), sentence),
    task(
        "mail domain",
        lambda s: s.split("@")[1],
        filled("{}@{}.{}", joined(made_up, ".", 1, 2), made_up, one_of("test", "example")),
    ),
    task("count vowels", lambda s: sum(c in "aeiou" for c in s), sentence),
    task(
        "palindrome",
        lambda s: s.lower() == s.lower()[::-1],
        either(name, then(made_up, lambda w: (w + w[::-1]).capitalize())),
    ),
    task("longest word", lambda s: max(s.split(), key=len), sentence),
    task("last name first", lambda s: ", ".join(s.split()[::-1]), filled("{} {}", name, name)),
    task(
        "drop the extension",
        lambda s: s.rsplit(".", 1)[0],
        filled("{}.{}", joined(made_up, ".", 1, 3), one_of("py", "txt", "json", "gz")),
    ),
    task("slug", lambda s: s.lower().replace(" ", "-"), mixed_case),
    task(
        "mask all but four",
        lambda s: "*" * (len(s) - 4) + s[-4:],
        letters("ABCDEF0123456789", 6, 16),
    ),
    task("sum of a row", lambda s: sum(map(int, s.split(";"))), joined(integer(0, 99), ";", 2)),
    task("greeting", lambda s, n: f"Hello {s}, you have {n} messages", name, integer(0, 200)),
]

# Half of each family is drawn by lot.
HELD_OUT = [
    x for tasks in (_NUMBERS, _LISTS, _TEXT) for x in Random(0).sample(tasks, len(tasks) // 2)
]
TUNING = [x for x in (*_NUMBERS, *_LISTS, *_TEXT) if x not in HELD_OUT]
