"""What a task is, and the random inputs that tasks share."""

import string
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

Draw = Callable[[Random], Any]

_WORDS = (
    "a I an of to in is it we the and for not you are but one two day way new old red sun map key"
    " code test data time year work rate tree list word line file name small large green river"
    " stone house light paper music water orange window garden winter market simple number"
    " program example morning library journey keyboard mountain question different"
)


@dataclass(frozen=True)
class Task:
    """A function, and where its inputs come from. A tuple that it returns is several outputs."""

    name: str
    solve: Callable[..., Any]
    inputs: tuple[Draw, ...]

    def examples(self, count: int, seed: int) -> list[dict[str, Any]]:
        rng, rows = Random(f"{self.name} {seed}"), []
        for _ in range(count):
            given = [draw(rng) for draw in self.inputs]
            wanted = self.solve(*given)
            outputs = wanted if isinstance(wanted, tuple) else (wanted,)
            row = {f"input{i}": value for i, value in enumerate(given, 1)}
            rows.append(row | {f"output{i}": value for i, value in enumerate(outputs, 1)})
        return rows


def task(name: str, solve: Callable[..., Any], *inputs: Draw) -> Task:
    return Task(name, solve, inputs)


def integer(low: int, high: int) -> Draw:
    return lambda rng: rng.randint(low, high)


def natural(digits: int) -> Draw:
    """A number of any length up to `digits`."""
    return lambda rng: rng.randrange(10 ** rng.randint(1, digits))


def number(low: float, high: float) -> Draw:
    return lambda rng: round(rng.uniform(low, high), 2)


def listed(element: Draw, shortest: int = 1, longest: int = 12) -> Draw:
    return lambda rng: [element(rng) for _ in range(rng.randint(shortest, longest))]


def joined(element: Draw, separator: str, shortest: int = 1, longest: int = 7) -> Draw:
    return lambda rng: separator.join(map(str, listed(element, shortest, longest)(rng)))


def either(*draws: Draw) -> Draw:
    return lambda rng: rng.choice(draws)(rng)


def then(draw: Draw, change: Callable[[Any], Any]) -> Draw:
    return lambda rng: change(draw(rng))


def filled(pattern: str, *draws: Draw) -> Draw:
    return lambda rng: pattern.format(*(draw(rng) for draw in draws))


def one_of(*values: Any) -> Draw:
    return lambda rng: rng.choice(values)


def letters(alphabet: str, shortest: int = 1, longest: int = 12) -> Draw:
    return joined(one_of(*alphabet), "", shortest, longest)


word = one_of(*_WORDS.split())
made_up = letters(string.ascii_lowercase, 2, 9)
name = then(made_up, str.capitalize)
sentence = joined(word, " ")
mixed_case = joined(either(word, word, then(word, str.title), then(word, str.upper)), " ")
printable = letters(string.ascii_letters + string.digits * 2 + "   .,!?-_", 1, 20)
integers = listed(integer(-50, 50))
counts = listed(integer(0, 20))
numbers = listed(number(-20, 20))
words = listed(word, 1, 8)
