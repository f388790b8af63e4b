"""What mutation adds to a formula: short phrases of genes, each of which makes sense on its own.

UMAD adds a phrase as one integer gene, its number. `spell_out` then puts the phrase there, and
fills in its blanks.
"""

import functools
from collections.abc import Mapping
from random import Random

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes, offsets_of
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.push.machine.items import (
    CLOSE,
    INPUT,
    INTEGER,
    KIND_SHIFT,
    MAX_NUMBER,
    MIN_FLOAT,
    PAYLOAD,
)

# The blanks: x is an input, m and w are a value and an inverse width that suit the last input, c is
# any constant, and T is another individual's term or a part of one. wave is sin or cos.
_OPERANDS = {
    "x": 8,
    "T": 8,
    "x m subtract": 2,
    "x square": 1,
    "x sqrt": 0.5,
    "x log": 0.7,
    "x c add": 1,
    "x c add log": 0.3,
    "x wave": 0.7,
    "x w mult wave": 0.7,
    "x w mult c add sin": 0.7,
    "x w mult exp": 1,
    "x m subtract square": 1,
    "x m subtract w mult tanh": 1,
    "x m subtract w mult square -1 mult exp": 0.3,
    "x log c mult exp": 0.5,
    "x x mult": 2,
    "x x mult x mult": 1,
    "x x div": 1,
    "x x subtract": 0.5,
    "x x c mult add": 0.5,
}
# These change the value before them. A stands for an operand.
_CHANGES = {
    "A mult": 8,
    "A div": 4,
    "A c mult add": 5,
    "A add": 1,
    "A subtract": 1,
    "c add": 2,
    "c mult": 2,
    "square": 1,
    "sqrt": 1,
    "log": 0.7,
    "exp": 0.3,
    "wave": 1,
    "tanh": 0.5,
    "c mult exp": 1,
    "c mult wave": 1,
    "c mult tanh": 0.7,
    "c mult c add sin": 0.5,
    "c add log": 0.5,
    "c add sqrt": 0.5,
    "c add square": 0.5,
}
# New terms go to the end of the genome. B stands for a change.
_TERMS = {"A": 3, "A B": 3, "T B": 3, "T": 0.5, "1 A div": 0.5, "1 T c add div": 0.2}
# Several are tried at once, as those that do not help are pruned. N stands for a new term.
_PHRASES = {"B": 5, "N": 1, "N N": 2, "N N N N": 2}
_CHOICES = {"A": _OPERANDS, "B": _CHANGES, "wave": {"sin": 1.0, "cos": 1.0}}

_CLOSE = CLOSE << KIND_SHIFT
_BLANKS = {word: INTEGER << KIND_SHIFT | number for number, word in enumerate("Txmwc")}
_STOCK = 4000
_LINEAR_COPIES, _LONGEST_LINEAR = 8, 80
_SHARE_OF_PARTS = 0.4


class Phrases:
    """A stock of phrases for one table. `data` has a row for each input, and then the target."""

    def __init__(self, data: Floats) -> None:
        self._inputs, spreads = data[:-1], data[:-1].std(axis=1)
        self._spreads = np.where(spreads > 0, spreads, 1.0)
        centred = self._inputs - self._inputs.mean(axis=1, keepdims=True)
        relevance = np.abs(centred @ data[-1]) / self._spreads
        # Half the inputs are drawn evenly, and half by their correlation with the target.
        weights = relevance + relevance.mean() + 1e-30
        self._odds = weights / weights.sum()
        best = np.argsort(-relevance, kind="stable")[:_LONGEST_LINEAR]
        linear = np.column_stack([np.full_like(best, _CLOSE), INPUT << KIND_SHIFT | best]).ravel()
        self._stock = _stock() + Genomes.of([linear] * _LINEAR_COPIES)

    def __len__(self) -> int:
        return len(self._stock)

    def spell_out(self, genomes: Genomes, rng: np.random.Generator) -> Genomes:
        genes, stock = genomes.genes, self._stock
        old, is_term = genes[~_is_number(genes)], _is_number(genes)
        is_term[is_term] = stock.genes[stock.offsets[genes[is_term] & PAYLOAD]] == _CLOSE
        owners = np.repeat(np.arange(len(genomes)), genomes.sizes)
        genes = genes[np.argsort(2 * owners + is_term, kind="stable")]
        numbers = genes[_is_number(genes)] & PAYLOAD
        starts, ends = stock.offsets[numbers], stock.offsets[numbers + 1]
        genomes = _replace(Genomes(genes, genomes.offsets), stock.genes, starts, ends)
        self._fill_in(genomes.genes, rng)
        return _replace(genomes, old, *_loans(old, int(_is_number(genomes.genes).sum()), rng))

    def _fill_in(self, genes: Words, rng: np.random.Generator) -> None:
        """Draw the inputs and the constants."""
        places = {word: np.flatnonzero(genes == blank) for word, blank in _BLANKS.items()}
        inputs = rng.choice(len(self._odds), len(places["x"]), p=self._odds)
        genes[places["x"]] = INPUT << KIND_SHIFT | inputs
        for word in "mwc":
            count = len(places[word])
            values = rng.choice([-1, 1], count) * 10 ** rng.uniform(-0.8, 0.6, count)
            if word != "c":
                last = inputs[np.searchsorted(places["x"], places[word]) - 1]
                seen = self._inputs[last, rng.integers(self._inputs.shape[1], size=count)]
                values = seen if word == "m" else values / self._spreads[last]
            values = np.where(np.abs(values) < MIN_FLOAT, 0.0, values.clip(-MAX_NUMBER, MAX_NUMBER))
            genes[places[word]] = values.view(np.int64)


@functools.cache
def _stock() -> Genomes:
    rng = Random(0)

    def draw(choices: Mapping[str, float]) -> list[Gene]:
        words = rng.choices(list(choices), list(choices.values()))[0].split()
        return [gene for word in words for gene in genes_of(word)]

    def genes_of(word: str) -> list[Gene]:
        if word == "N":
            return ["close", *draw(_TERMS)]
        if word in _CHOICES:
            return draw(_CHOICES[word])
        if word in _BLANKS:
            return [Constant("integer", _BLANKS[word] & PAYLOAD)]
        return [f"float_{word}" if word.isalpha() else Constant("float", float(word))]

    return Genomes.of([Data().genome(draw(_PHRASES), 0) for _ in range(_STOCK)])


def _loans(genes: Words, count: int, rng: np.random.Generator) -> tuple[Words, Words]:
    """Choose stretches of genes: whole terms, or parts of terms."""
    edges = np.concatenate([np.flatnonzero(genes == _CLOSE), [len(genes)]])
    if len(edges) == 1:
        return np.zeros(count, np.int64), np.zeros(count, np.int64)
    picks = rng.integers(len(edges) - 1, size=count)
    starts, ends = edges[picks] + 1, edges[picks + 1]
    cuts, kinds = rng.integers(starts, ends + 1), rng.random(count) / _SHARE_OF_PARTS
    is_tail, is_head = kinds < 0.5, (kinds >= 0.5) & (kinds < 1)
    return np.where(is_tail, cuts, starts), np.where(is_head, cuts, ends)


def _is_number(genes: Words) -> NDArray[np.bool_]:
    return np.asarray(genes >> KIND_SHIFT == INTEGER)


def _replace(genomes: Genomes, source: Words, starts: Words, ends: Words) -> Genomes:
    """Put a stretch of `source` in the place of each integer gene."""
    marked = _is_number(genomes.genes)
    begins, sizes = np.arange(len(marked)) + len(source), np.ones(len(marked), np.int64)
    begins[marked], sizes[marked] = starts, ends - starts
    offsets = offsets_of(sizes)
    indices = np.repeat(begins - offsets[:-1], sizes) + np.arange(offsets[-1])
    return Genomes(np.concatenate([source, genomes.genes])[indices], offsets[genomes.offsets])
