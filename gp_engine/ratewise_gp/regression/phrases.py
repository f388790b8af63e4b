"""What mutation adds to a formula: short phrases of genes, each of which makes sense on its own.

UMAD adds a phrase as one integer gene, its number, and `spell_out` then puts the phrase there.
"""

from random import Random

import numpy as np

from ratewise_gp.push.columns import Floats
from ratewise_gp.push.core.items import CLOSE, INTEGER, KIND_SHIFT, PAYLOAD
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.push.genomes import Genomes, Words, offsets_of

# x is an input, and m and w are a value and an inverse width that suit the last input. c is any
# constant, wave is sin or cos, and T is a term of another individual.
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
    "x x mult": 1,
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
# These are new terms, which go to the end of the genome. B stands for a change.
_TERMS = {
    "close A": 3,
    "close A B": 3,
    "close T B": 3,
    "close 1 A div": 0.5,
    "close 1 T c add div": 0.2,
}

_CLOSE = CLOSE << KIND_SHIFT
_BORROWED = Constant("integer", 0)
_LONGEST_LINEAR = 40


class Phrases:
    """A stock of phrases for one table. `data` has a row for each input, and then the target."""

    def __init__(self, data: Floats) -> None:
        self._inputs, self._rng = data[:-1], Random(0)
        self._spreads = self._inputs.std(axis=1)
        centred = self._inputs - self._inputs.mean(axis=1, keepdims=True)
        relevance = np.abs(centred @ data[-1]) / np.maximum(self._spreads, 1e-30)
        # Half the inputs are drawn evenly, and half by their correlation with the target.
        weights = relevance + relevance.mean() + 1e-30
        self._odds, self._input = np.cumsum(weights).tolist(), 0
        count = min(4000 + 20 * len(self._inputs), 30_000)
        phrases = [self._draw(_TERMS if i % 2 else _CHANGES) for i in range(count)]
        linear = np.argsort(-relevance, kind="stable")[:_LONGEST_LINEAR]
        phrases += [[gene for i in linear for gene in ("close", f"in{i + 1}")]] * (count // 400)
        encoder = Data()
        self._stock = Genomes.of([encoder.genome(each, len(self._inputs)) for each in phrases])

    def __len__(self) -> int:
        return len(self._stock)

    def spell_out(self, genomes: Genomes, rng: np.random.Generator) -> Genomes:
        genes = genomes.genes
        old = genes[~_is_number(genes)]
        edges = np.append(np.flatnonzero(old == _CLOSE), len(old))
        is_term = _is_number(genes)
        is_term[is_term] = (
            self._stock.genes[self._stock.offsets[genes[is_term] & PAYLOAD]] == _CLOSE
        )
        owners = np.repeat(np.arange(len(genomes)), genomes.sizes)
        genes = genes[np.argsort(2 * owners + is_term, kind="stable")]
        numbers = genes[_is_number(genes)] & PAYLOAD
        starts, ends = self._stock.offsets[numbers], self._stock.offsets[numbers + 1]
        genomes = _replace(Genomes(genes, genomes.offsets), self._stock.genes, starts, ends)
        if len(edges) == 1:  # there are no terms to borrow yet
            edges = np.array([-1, 0])
        picks = rng.integers(len(edges) - 1, size=np.count_nonzero(_is_number(genomes.genes)))
        return _replace(genomes, old, edges[picks] + 1, edges[picks + 1])

    def _draw(self, choices: dict[str, float]) -> list[Gene]:
        words = self._rng.choices(list(choices), list(choices.values()))[0].split()
        return [gene for word in words for gene in self._genes(word)]

    def _genes(self, word: str) -> list[Gene]:
        rng = self._rng
        match word:
            case "A" | "B":
                return self._draw(_OPERANDS if word == "A" else _CHANGES)
            case "T":
                return [_BORROWED]
            case "close":
                return [word]
            case "x":
                self._input = rng.choices(range(len(self._odds)), cum_weights=self._odds)[0]
                return [f"in{self._input + 1}"]
            case "m":
                return _number(self._inputs[self._input, int(rng.random() * self._inputs.shape[1])])
            case "c" | "w":
                size = 10 ** rng.uniform(-0.8, 0.6) * (1 if rng.random() < 0.5 else -1)
                return _number(size / (self._spreads[self._input] or 1) if word == "w" else size)
            case "1" | "-1":
                return _number(float(word))
            case "wave":
                return ["float_sin" if rng.random() < 0.5 else "float_cos"]
        return [f"float_{word}"]


def _number(value: float) -> list[Gene]:
    return [Constant("float", max(-1e6, min(1e6, float(value))))]


def _is_number(genes: Words) -> np.typing.NDArray[np.bool_]:
    return np.asarray(genes >> KIND_SHIFT == INTEGER)


def _replace(genomes: Genomes, source: Words, starts: Words, ends: Words) -> Genomes:
    """Put a stretch of `source` in the place of each integer gene."""
    marked = _is_number(genomes.genes)
    begins, sizes = np.arange(len(marked)) + len(source), np.ones(len(marked), np.int64)
    begins[marked], sizes[marked] = starts, ends - starts
    offsets = offsets_of(sizes)
    indices = np.repeat(begins - offsets[:-1], sizes) + np.arange(offsets[-1])
    return Genomes(np.concatenate([source, genomes.genes])[indices], offsets[genomes.offsets])
