"""Three problems of the first program synthesis benchmark suite (Helmuth and Spector, 2015)."""

from collections.abc import Callable
from random import Random

from ratewise_gp.push.genes import Constant
from ratewise_gp.push.instructions import instructions_for
from ratewise_gp.push.problem import Erc, Output, Problem, cases_of

_TEXT_STACKS = ("exec", "integer", "boolean", "char", "string", "print")
_VISIBLE = "".join(map(chr, range(32, 127)))
_CHAR_ERC = Erc("char", "\n\t" + _VISIBLE)
_VOWELS = "aeiouy"
_SYLLABLES = "The number of syllables is "


def _text(rng: Random, shortest: int, common: str, others: str) -> str:
    """Return up to 20 characters, a fifth of them from `common`."""
    size = rng.randint(shortest, 20)
    return "".join(rng.choice(common if rng.random() < 0.2 else others) for _ in range(size))


def _string_erc(draw: Callable[[int], str]) -> Erc:
    return Erc("string", [draw(0) for _ in range(5000)])


def _repeated(*patterns: str) -> list[str]:
    return [(pattern * 20)[:20] for pattern in patterns]


def vector_average(rng: Random) -> Problem:
    def draw(*counts: int) -> list[list[float]]:
        lengths = ((1, 1), (2, 2), (3, 5), (50, 50), (1, 50))
        return [
            [rng.uniform(-1000, 1000) for _ in range(rng.randint(*bounds))]
            for bounds, count in zip(lengths, counts, strict=True)
            for _ in range(count)
        ]

    def solve(vector: list[float]) -> list[float]:
        return [sum(vector) / len(vector)]

    edges = [[0.0], [100.0], [-100.0], [1000.0], [-1000.0], [2.0, 129.0], [0.12345, -4.678]]
    edges += [[999.99, 74.113], [987.654321, 995.0003], [-788.788, -812.19]]
    return Problem(
        name="vector-average",
        inputs=["vector_float"],
        outputs=[Output("float", "rounded")],
        train=cases_of(solve, edges + draw(45, 45, 50, 5, 95)),
        test=cases_of(solve, draw(500, 500, 500, 50, 1000)),
        instructions=instructions_for("exec", "float", "integer", "vector_float"),
        max_initial_size=200,
        step_limit=800,
    )


def syllables(rng: Random) -> Problem:
    def draw(shortest: int) -> str:
        return _text(rng, shortest, _VOWELS, no_capitals)

    def solve(text: str) -> list[str | int]:
        count = sum(map(text.count, _VOWELS))
        return [f"{_SYLLABLES}{count}", count]

    no_capitals = "".join(char for char in _VISIBLE if not char.isupper())
    edges = ["", "a", "v", "4", "o", " ", "aei", "ouy", "chf", "quite", "a r e9j>"]
    edges += ["you are many yay yea", *_repeated("s", "o", "wi ", "x y ", "eioy")]
    return Problem(
        name="syllables",
        inputs=["string"],
        outputs=[Output("print"), Output("print", "last-integer", penalty=1000)],
        train=cases_of(solve, edges + [draw(1) for _ in range(83)]),
        test=cases_of(solve, [draw(1) for _ in range(1000)]),
        instructions=instructions_for(*_TEXT_STACKS),
        constants=[
            Constant("string", _SYLLABLES),
            Constant("string", _VOWELS),
            *(Constant("char", vowel) for vowel in _VOWELS),
            _CHAR_ERC,
            _string_erc(draw),
        ],
        max_initial_size=400,
        step_limit=1600,
    )


def replace_space_with_newline(rng: Random) -> Problem:
    def draw(shortest: int) -> str:
        return _text(rng, shortest, " ", _VISIBLE)

    def solve(text: str) -> list[str | int]:
        return [text.replace(" ", "\n"), len(text) - text.count(" ")]

    edges = ["", "A", "*", " ", "s", "B ", "  ", " D", "ef", "!!", " F ", "T L", "4ps", "q  "]
    edges += ["   ", "  e", "hi ", "  $  ", "      9", "i !i !i !i !i"]
    edges += _repeated("8", " ", "s", "1 ", " v", "Ha ", "x y!", "G5", ">_=]", "^_^ ")
    return Problem(
        name="replace-space-with-newline",
        inputs=["string"],
        outputs=[Output("print"), Output("integer", penalty=1000)],
        train=cases_of(solve, edges + [draw(2) for _ in range(70)]),
        test=cases_of(solve, [draw(2) for _ in range(1000)]),
        instructions=instructions_for(*_TEXT_STACKS),
        constants=[Constant("char", " "), Constant("char", "\n"), _CHAR_ERC, _string_erc(draw)],
        max_initial_size=400,
        step_limit=1600,
    )
