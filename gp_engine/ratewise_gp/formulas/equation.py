"""A formula as a user writes it: in the columns' names, with other names for its constants."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.formulas import computing

_LONGEST, _MOST_CONSTANTS = 1000, 20
_WORD = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>`[^`]+`|[^\W\d]\w*)|(?P<sign>\*\*|[-+*/^(),]))"
)
_SIGNS = str.maketrans(
    {"[": "(", "]": ")", "{": "(", "}": ")", "\u2212": "-", "\u00d7": "*", "\u00b7": "*"}
    | {"²": "^2", "³": "^3", "π": "pi"}
)
_ALIASES = {"ln": "log", "arctan": "atan", "arcsin": "asin", "arccos": "acos"}
# What the left side may do to the target, and how that is undone.
_INVERSES = {"": "{}", "log": "exp({})", "log10": "10^({})", "sqrt": "({})^2", "1/": "1/({})"}
_LEFT = re.compile(r"(1/)?(`[^`]+`|\w+)|(\w+)\((`[^`]+`|\w+)\)")


@dataclass(frozen=True)
class Written:
    """An equation whose names are not yet told apart.

    Attributes:
        target: The name on its left side, if it has one.
        link: The function that the left side applies to that, or "".
    """

    target: str | None
    link: str
    words: tuple[tuple[str, str], ...]  # each one's kind and text

    @classmethod
    def of(cls, text: object) -> "Written":
        if not isinstance(text, str) or not 0 < len(text.strip()) <= _LONGEST:
            raise InvalidArgumentError(f"formula must be text of 1 to {_LONGEST} characters")
        parts = re.split("(`[^`]*`)", text)
        text = "".join(part if part[:1] == "`" else part.translate(_SIGNS) for part in parts)
        sides = re.fullmatch(r"((?:`[^`]*`|[^=~`])*)[=~](.*)", text, re.DOTALL)
        if not sides:
            return cls(None, "", _words(text))
        left = _LEFT.fullmatch("".join(word for _, word in _words(sides[1])))
        link = (left[1] or left[3] or "") if left else None
        if left and link not in _INVERSES and link not in computing.FUNCTIONS:
            return cls(None, "", _words(sides[2]))  # f(x) = ...
        if not left or link not in _INVERSES:
            raise _error("its left side must be the target, or its log, log10, sqrt or 1/target")
        return cls((left[2] or left[4]).strip("`"), str(link), _words(sides[2]))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(word.strip("`") for kind, word in self.words if kind == "name"))

    def bound(self, places: Mapping[str, int], variables: int) -> "Equation":
        """Take the names in `places` for those variables, and all others for constants."""
        constants = [name for name in self.names if name not in places and name != "pi"]
        texts = [word for _, word in self.words]
        powers = [texts[i + 1 : i + 2] in (["^"], ["**"]) for i, w in enumerate(texts) if w == "e"]
        fixed = {"pi": "pi"} | ({"e": "exp(1)"} if "e" in constants and all(powers) else {})
        constants = [name for name in constants if name not in fixed]
        if unknown := [word for word in texts if word[0] == "`" and word[1:-1] not in places]:
            raise _error(f"{unknown[0]} is no input column of numbers")
        if len(constants) > _MOST_CONSTANTS:
            raise _error(f"it has more than {_MOST_CONSTANTS} constants")
        numbers = dict(places) | {name: variables + i for i, name in enumerate(constants)}
        names = fixed | {name: f"x{i + 1}" for name, i in numbers.items()}
        spelt = {"**": "^", "+": " + ", "-": " - ", ",": ", "}
        text = "".join(
            names[word.strip("`")]
            if kind == "name"
            else word
            if kind == "unary"
            else spelt.get(word, word)
            for kind, word in self.words
        )
        try:
            computing.compute(text, np.ones((variables + len(constants), 1)))
        except InvalidArgumentError:
            raise _error(
                "an operator or a function lacks an operand, or has one too many"
            ) from None
        return Equation(text, tuple(constants), variables, self.link)


@dataclass(frozen=True)
class Equation:
    """`text` is the right side in x1, x2, ..., which are the variables and then the constants."""

    text: str
    constants: tuple[str, ...]
    variables: int
    link: str

    @property
    def used(self) -> set[int]:
        return {place for place in computing.inputs_used(self.text) if place < self.variables}

    def goal(self, target: Floats) -> Floats:
        """Return the left side."""
        goal = computing.compute(f"{self.link}(x1)", target[None])
        if np.isnan(goal).any():
            raise _error(f"its left side has no value for the target {target[np.isnan(goal)][0]:g}")
        return goal

    def right(self, inputs: Floats, sets: Floats) -> Floats:
        """Return a row of values for each set of constants."""
        values = self._interpreted([*inputs, *sets.T[..., None]], np.float64, computing.FUNCTIONS)
        return np.broadcast_to(values, (len(sets), inputs.shape[1]))

    def weights(self) -> list[int]:
        """Return the places of constants in which, all together, the right side is linear."""
        chosen: list[int] = []
        for place in range(len(self.constants)):
            try:
                self.parts(
                    np.ones((self.variables, 1)),
                    np.ones((1, len(self.constants))),
                    [*chosen, place],
                )
                chosen.append(place)
            except _NotLinearError:
                continue
        return chosen

    def parts(self, inputs: Floats, sets: Floats, weights: Sequence[int]) -> list[Floats]:
        """Like `right`, but return what has no weight, and then what each weight multiplies."""
        values = [_Linear({None: value}) for value in (*inputs, *sets.T[..., None])]
        for place in weights:
            values[self.variables + place] = _Linear({place: np.float64(1)})
        functions = {name: _Linear.lifted(each) for name, each in computing.FUNCTIONS.items()}
        whole = self._interpreted(values, lambda x: _Linear({None: np.float64(x)}), functions)
        shape = len(sets), inputs.shape[1]
        return [np.broadcast_to(whole.parts.get(key, 0.0), shape) for key in (None, *weights)]

    def form(self, variables: Sequence[str]) -> str:
        """Return the target as a formula in these names and those of the constants."""
        text = computing.with_names(self.text, [*variables, *self.constants])
        return _INVERSES[self.link].format(text)

    def solved(self, constants: Sequence[str]) -> str:
        """Return the target as a formula in x1, x2, ..., with these words for the constants."""
        inputs = [f"x{i + 1}" for i in range(self.variables)]
        marked = [f"<{word[1:]}>" if word[0] == "-" else word for word in constants]
        text = computing.with_names(self.text, inputs + marked)
        text = re.sub(r"<([^>]*)>(?=\^)", r"(-\1)", text)
        for before, after in ((" + ", " - "), (" - ", " + "), ("(-", "("), ("(", "(-")):
            text = re.sub(re.escape(before) + "<([^>]*)>", after + r"\1", text)
        text = re.sub("<([^>]*)>", r"(-\1)", re.sub("^<([^>]*)>", r"-\1", text))
        return _INVERSES[self.link].format(text)

    def _interpreted(
        self, values: Sequence[Any], number: Callable[..., Any], functions: Any
    ) -> Any:
        with np.errstate(all="ignore"):
            return computing.interpret(self.text, values, number, number(np.pi), functions)


class _NotLinearError(Exception):
    pass


@dataclass(frozen=True)
class _Linear:
    """A sum of weights times values, by the weight's place. None stands for no weight."""

    parts: dict[int | None, Any]

    @property
    def plain(self) -> Any:
        if list(self.parts) != [None]:
            raise _NotLinearError
        return self.parts[None]

    @classmethod
    def lifted(cls, function: Callable[..., Any]) -> Callable[..., "_Linear"]:
        return lambda *operands: cls({None: function(*(each.plain for each in operands))})

    def __add__(self, other: "_Linear") -> "_Linear":
        keys = self.parts | other.parts
        return _Linear({key: self.parts.get(key, 0) + other.parts.get(key, 0) for key in keys})

    def __neg__(self) -> "_Linear":
        return _Linear({key: -value for key, value in self.parts.items()})

    def __sub__(self, other: "_Linear") -> "_Linear":
        return self + -other

    def __mul__(self, other: "_Linear") -> "_Linear":
        factor, rest = (self, other) if list(self.parts) == [None] else (other, self)
        return _Linear({key: value * factor.plain for key, value in rest.parts.items()})

    def __truediv__(self, other: "_Linear") -> "_Linear":
        return _Linear({key: value / other.plain for key, value in self.parts.items()})

    def __pow__(self, other: "_Linear") -> "_Linear":
        return _Linear({None: self.plain**other.plain})


def _words(text: str) -> tuple[tuple[str, str], ...]:
    words: list[tuple[str, str]] = []
    at, text = 0, text.strip()
    while at < len(text):
        if not (found := _WORD.match(text, at)):
            raise _error(f"{text[at:].strip()[0]!r} has no meaning in it")
        at, kind, word = found.end(), str(found.lastgroup), found[0].strip()
        follows_value = bool(words) and (words[-1][0] in ("name", "number") or words[-1][1] == ")")
        if follows_value and (kind != "sign" or word == "("):
            raise _error(f"write * between {words[-1][1]!r} and {word!r}" + _functions(word == "("))
        function = _ALIASES.get(word.lower(), word.lower())
        if function in computing.FUNCTIONS and text[at:].lstrip().startswith("("):
            kind, word = "function", function
        if word in "+-" and not follows_value:
            kind = "unary"
        if (kind, word) != ("unary", "+"):
            words.append((kind, word))
    if text.count("(") != text.count(")") and "`" not in text:
        raise _error("its brackets do not match")
    return tuple(words)


def _functions(are_wanted: bool) -> str:
    return f", or use one of the functions {', '.join(sorted(computing.FUNCTIONS))}" * are_wanted


def _error(problem: str) -> InvalidArgumentError:
    return InvalidArgumentError(f"cannot read the formula: {problem}")
