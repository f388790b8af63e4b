"""What mutation adds to a formula: short phrases of genes, each of which makes sense on its own.

The tables below are a weighted grammar of postfix code, from which a stock of phrases is drawn
once. UMAD adds a phrase as one gene, its number in the stock. `spell_out` then puts the phrase
there, and fills in its blanks. A formula has no integers, so integer genes are free to serve as
these placeholders: first for phrases, and then for blanks.
"""

import functools
import itertools
from collections.abc import Mapping
from random import Random

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes, offsets_of
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.push.machine.items import INPUT, INTEGER, MAX_NUMBER, MIN_FLOAT
from ratewise_gp.regression.kernels.terms import NEW_TERM
from ratewise_gp.regression.operators import OPERATORS
from ratewise_gp.values.words import KIND_SHIFT, PAYLOAD

# A word is a float instruction, a number, a symbol that expands further, or a blank:
#
#   A     an operand                  x   an input
#   B     a change                    m   a value that the last input has in some row
#   N     a new term                  w   a factor of about one over that input's spread
#   wave  sin or cos                  c   any constant
#                                     T   a term of any individual, or a part of one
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
# These change the value before them.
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
# New terms go to the end of the genome.
_TERMS = {"A": 3, "A B": 3, "T B": 3, "T": 0.5, "1 A div": 0.5, "1 T c add div": 0.2}
# Several are tried at once, as those that do not help are pruned.
_PHRASES = {"B": 5, "N": 1, "N N": 2, "N N N N": 2}
_CHOICES = {"A": _OPERANDS, "B": _CHANGES, "wave": {"sin": 1.0, "cos": 1.0}}

_BLANKS = {word: INTEGER << KIND_SHIFT | number for number, word in enumerate("Txmwc")}
_STOCK = 4000
# The stock also has some copies of a linear model, with a term for each of the best inputs.
_LINEAR_COPIES, _LONGEST_LINEAR = 8, 80
_CONSTANT_EXPONENTS = -0.8, 0.6  # a new constant's size lies between these powers of 10
_SHARE_OF_PARTS = 0.4  # of borrowed terms, half of them heads and half tails


class Phrases:
    """A stock of phrases for one table. `data` has a row for each input, and then the target."""

    def __init__(self, data: Floats, operators: frozenset[str] = frozenset(OPERATORS)) -> None:
        self._inputs, spreads = data[:-1], data[:-1].std(axis=1)
        self._spreads = np.where(spreads > 0, spreads, 1.0)
        centred = self._inputs - self._inputs.mean(axis=1, keepdims=True)
        relevance = np.abs(centred @ data[-1]) / self._spreads
        # Half the inputs are drawn evenly, and half by their correlation with the target. The
        # last summand keeps the total above 0.
        weights = relevance + relevance.mean() + 1e-30
        self._odds = weights / weights.sum()
        best = np.argsort(-relevance, kind="stable")[:_LONGEST_LINEAR]
        linear = np.column_stack([np.full_like(best, NEW_TERM), INPUT << KIND_SHIFT | best]).ravel()
        self._stock = _stock(operators) + Genomes.of([linear] * _LINEAR_COPIES)

    def __len__(self) -> int:
        return len(self._stock)

    def numbers(self) -> Words:
        """Return the gene that stands for each phrase."""
        return INTEGER << KIND_SHIFT | np.arange(len(self), dtype=np.int64)

    def spell_out(self, genomes: Genomes, rng: np.random.Generator) -> Genomes:
        """Return the genomes with real genes in the place of each phrase's number."""
        stock, inherited = self._stock, genomes.genes[~_is_placeholder(genomes.genes)]
        genomes = self._with_new_terms_last(genomes)
        numbers = genomes.genes[_is_placeholder(genomes.genes)] & PAYLOAD
        genomes = _replace(genomes, stock.genes, stock.offsets[numbers], stock.offsets[numbers + 1])
        self._fill_in(genomes.genes, rng)
        borrowings = int(_is_placeholder(genomes.genes).sum())  # only the blanks T are left
        return _replace(genomes, inherited, *_stretches_to_borrow(inherited, borrowings, rng))

    def _with_new_terms_last(self, genomes: Genomes) -> Genomes:
        """Move the phrases that start a term to their genome's end, where they split no other."""
        genes, stock = genomes.genes, self._stock
        is_phrase, starts_term = _is_placeholder(genes), np.zeros(len(genes), np.bool_)
        starts_term[is_phrase] = stock.genes[stock.offsets[genes[is_phrase] & PAYLOAD]] == NEW_TERM
        owners = np.repeat(np.arange(len(genomes)), genomes.sizes)
        order = np.argsort(2 * owners + starts_term, kind="stable")
        return Genomes(genes[order], genomes.offsets)

    def _fill_in(self, genes: Words, rng: np.random.Generator) -> None:
        """Draw the inputs and the constants, in place."""
        places = {word: np.flatnonzero(genes == blank) for word, blank in _BLANKS.items()}
        inputs = rng.choice(len(self._odds), len(places["x"]), p=self._odds)
        genes[places["x"]] = INPUT << KIND_SHIFT | inputs
        for word in "mwc":
            count = len(places[word])
            values = rng.choice([-1, 1], count) * 10 ** rng.uniform(*_CONSTANT_EXPONENTS, count)
            if word != "c":
                last_input = inputs[np.searchsorted(places["x"], places[word]) - 1]
                seen = self._inputs[last_input, rng.integers(self._inputs.shape[1], size=count)]
                values = seen if word == "m" else values / self._spreads[last_input]
            values = np.where(np.abs(values) < MIN_FLOAT, 0.0, values.clip(-MAX_NUMBER, MAX_NUMBER))
            genes[places[word]] = values.view(np.int64)  # a float's gene is its bits


@functools.cache
def _stock(operators: frozenset[str]) -> Genomes:
    """Draw phrases with these operators from the grammar, the same ones in every run."""
    rng = Random(0)
    barred = {f"float_{'div' if name == '/' else name}" for name in set(OPERATORS) - operators}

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

    phrases = filter(barred.isdisjoint, iter(lambda: draw(_PHRASES), None))
    return Genomes.of([Data().genome(phrase, 0) for phrase in itertools.islice(phrases, _STOCK)])


def _stretches_to_borrow(genes: Words, count: int, rng: np.random.Generator) -> tuple[Words, Words]:
    """Return the starts and ends of random terms among `genes`, or of their heads or tails."""
    edges = np.concatenate([np.flatnonzero(genes == NEW_TERM), [len(genes)]])
    if len(edges) == 1:  # there are no terms yet
        return np.zeros(count, np.int64), np.zeros(count, np.int64)
    picks = rng.integers(len(edges) - 1, size=count)
    starts, ends = edges[picks] + 1, edges[picks + 1]
    cuts, draws = rng.integers(starts, ends + 1), rng.random(count) / _SHARE_OF_PARTS
    is_tail, is_head = draws < 0.5, (draws >= 0.5) & (draws < 1)
    return np.where(is_tail, cuts, starts), np.where(is_head, cuts, ends)


def _is_placeholder(genes: Words) -> NDArray[np.bool_]:
    return np.asarray(genes >> KIND_SHIFT == INTEGER)


def _replace(genomes: Genomes, source: Words, starts: Words, ends: Words) -> Genomes:
    """Put `source[starts[i]:ends[i]]` in the place of the i-th placeholder."""
    # Each gene becomes a stretch of `both`. For all but placeholders, that is the gene itself.
    both, marked = np.concatenate([source, genomes.genes]), _is_placeholder(genomes.genes)
    begins, sizes = np.arange(len(marked)) + len(source), np.ones(len(marked), np.int64)
    begins[marked], sizes[marked] = starts, ends - starts
    offsets = offsets_of(sizes)
    indices = np.repeat(begins - offsets[:-1], sizes) + np.arange(offsets[-1])
    return Genomes(both[indices], offsets[genomes.offsets])
