"""Choosing the program that should do best on other rows: the one with the lowest price in all.

To a program's own price come those of the examples that it calls slips, and of the rows on which it
gives no answer or an unusual one.
"""

import enum
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ratewise_gp.synthesis import prices
from ratewise_gp.synthesis.prices import Candidate
from ratewise_gp.synthesis.representation import FEW, Examples, Rows
from ratewise_gp.synthesis.verdicts import is_close

_EXAMPLES_PER_SLIP = 20
_OUTVOTING = 3  # examples that must agree before the rows to be filled are trusted beside a slip
_SUSPICIOUS = 14.0  # what one example must add to the price of a program, to be named
_UNUSUAL = 5.0  # the price of an unusual answer on every row
_FIRST_LOOK = 30  # examples, on which most wrong programs show
_NUMERAL = re.compile(r"\d+(?:[.,' ]\d{3}(?!\d))*")
_PHRASE = re.compile(r"[^\W\d_](?:\D*[^\W\d_])?")


class Standing(enum.IntEnum):
    """How well the best of some programs accounts for the examples."""

    NONE = 0
    WEAK = 1  # it needs a slip, or is no simpler than a list of the outputs
    STRONG = 2


@dataclass(frozen=True)
class Choice:
    """The expression for one output.

    Attributes:
        rivals: The others that are about as likely.
        slips: For each example that looks mistyped, by its index, what the others suggest.
        fits: It is right on every example, but for slips that enough others outvote.
        explains: It is simpler than a list of the examples' outputs.
    """

    best: Candidate
    rivals: Sequence[Candidate]
    slips: dict[int, Any]
    fits: bool
    explains: bool


@dataclass(frozen=True)
class _Ranked:
    candidate: Candidate
    total: float
    misses: dict[int, Any]


class Ranking:
    """Ranks the expressions for one output. `probes` are inputs whose outputs are not known."""

    def __init__(self, examples: Examples, output: int, probes: Rows) -> None:
        count = len(examples.inputs)
        self._inputs = [row[:count] for row in examples.train]
        self._wanted = [row[count + output] for row in examples.train]
        self._tolerance, self._probes = examples.tolerances[output], probes
        self.is_unusual = _unusual_among(self._inputs, self._wanted)

    def choice(self, candidates: Iterable[Candidate], otherwise: Candidate) -> Choice:
        ranked = self._ranked(candidates)
        if not ranked:
            return Choice(otherwise, [], {}, fits=False, explains=False)
        best, *others = ranked
        rivals = [x.candidate for x in others if x.total < best.total + prices.MARGIN]
        if best.misses:  # the example may be right after all
            exact = [x for x in others if not x.misses and x.total < best.total + prices.REACH]
            rivals += [x.candidate for x in exact[:1]]
        simplest, slips = min(ranked, key=lambda x: x.candidate.price), best.misses
        if not slips and simplest.candidate.price <= best.candidate.price - _SUSPICIOUS:
            rivals, slips = [*rivals, simplest.candidate], simplest.misses
        # Some short arithmetic fits any three numbers, which is not so for texts.
        needed = _OUTVOTING if isinstance(self._wanted[0], str) else FEW
        fits = not best.misses or len(self._wanted) > needed
        return Choice(best.candidate, rivals, slips, fits, explains=self._explains(best))

    def standing(self, candidates: Iterable[Candidate]) -> Standing:
        ranked = self._ranked(candidates)
        if not ranked:
            return Standing.NONE
        if ranked[0].misses:
            # Among many examples, one that seems a slip may be a rare case, which can be learned.
            is_likely = len(self._wanted) <= FEW and self._explains(ranked[0])
            return Standing.WEAK if is_likely else Standing.NONE
        return Standing.STRONG if self._explains(ranked[0]) else Standing.WEAK

    def agree(self, a: Any, b: Any) -> bool:
        return is_close(a, b, self._tolerance)

    def _explains(self, ranked: _Ranked) -> bool:
        return ranked.total < prices.of_listing(self._wanted)

    def _ranked(self, candidates: Iterable[Candidate]) -> list[_Ranked]:
        found, lowest, has_slips = [], math.inf, False
        for candidate in sorted(candidates, key=lambda each: each.price):
            if candidate.price > lowest + (prices.REACH if has_slips else prices.MARGIN):
                break
            if (misses := self._misses(candidate)) is None:
                continue
            total = candidate.price
            total += sum(prices.of_slip(value, self._wanted[i]) for i, value in misses.items())
            if self._probes and total < lowest + prices.MARGIN:
                answers = candidate.run(self._probes)
                total += _UNUSUAL * sum(map(self.is_unusual, answers)) / len(answers)
            found.append(_Ranked(candidate, total, misses))
            if total < lowest:
                lowest, has_slips = total, bool(misses)
        return sorted(found, key=lambda each: each.total)

    def _misses(self, candidate: Candidate) -> dict[int, Any] | None:
        """Return its wrong answers by example, or None if they cannot pass for slips."""
        count = len(self._wanted)
        misses: dict[int, Any] = {}
        for part in (range(min(count, _FIRST_LOOK)), range(_FIRST_LOOK, count)):
            values = candidate.run([self._inputs[i] for i in part]) if part else []
            pairs = zip(part, values, strict=True)
            misses |= {i: x for i, x in pairs if not self.agree(x, self._wanted[i])}
            if len(misses) > max(1, count // _EXAMPLES_PER_SLIP) or None in misses.values():
                return None
        # With two labels, any program is one slip from another.
        right = {repr(x) for i, x in enumerate(self._wanted) if i not in misses}
        return misses if not misses or len(right) >= (2 if count == 3 else 3) else None


def _unusual_among(inputs: Rows, outputs: Sequence[Any]) -> Callable[[Any], bool]:
    """Return a test for an answer that is missing, or lacks what all these outputs share.

    What the inputs share too may be chance, such as that no name has a digit.
    """
    texts = [x for x in outputs if isinstance(x, str)]
    given = [" ".join(map(str, row)) for row in inputs]
    shared = {
        trait: values
        for trait in (bool, _is_trimmed, _has_digit, _has_letter, _shape)
        if len(values := set(map(trait, texts))) == 1
        and (trait in (bool, _is_trimmed) or values != set(map(trait, given)))
    }
    return lambda answer: answer is None or any(f(answer) not in x for f, x in shared.items())


def _is_trimmed(text: str) -> bool:
    return text == text.strip()


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _has_letter(text: str) -> bool:
    return any(map(str.isalpha, text))


def _shape(text: str) -> str:
    """Return the marks around a text's numbers, as `$9.9` for $1,250.00."""
    return _PHRASE.sub("a", _NUMERAL.sub("9", text)) if _has_digit(text) else ""
