"""The random numbers of a seeded experiment's samples."""

import numpy as np

_WORD = 2**32 - 1
_STATE = 2**128 - 1
_PCG_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_MIX_LEFT, _MIX_RIGHT = 0xCA01F9DD, 0x4973F715


def _hashes(start: int, factor: int, first: int) -> list[tuple[int, int]]:
    """The constants of eight successive hashes of SeedSequence: one to xor, one to multiply by."""
    powers = [start * pow(factor, first + step, 2**32) & _WORD for step in range(9)]
    return [(powers[step], powers[step + 1]) for step in range(8)]


_INTO_POOL = _hashes(0x43B0D7E5, 0x931E8875, first=16)  # The seed itself has taken sixteen.
_OUT_OF_POOL = _hashes(0x8B51F9DD, 0x58F38DED, first=0)


class SeededDraws:
    """Gives `default_rng(SeedSequence(seed, spawn_key=(reports, draws)))`. Not thread-safe.

    Building those three objects costs more than the rest of a sample of one rate. So this works
    out the state that they would reach, and puts one generator into it.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._rng = np.random.Generator(np.random.PCG64(seed))
        pool = np.random.SeedSequence(seed).pool.tolist()
        hashes = _INTO_POOL[:4], _INTO_POOL[4:], _OUT_OF_POOL[:4], _OUT_OF_POOL[4:]
        self._lanes = list(zip(pool, *hashes, strict=True))

    def generator(self, reports: int, draws: int) -> np.random.Generator:
        """Return the generator of one sample, valid until the next call."""
        if reports > _WORD or draws > _WORD:
            sequence = np.random.SeedSequence(self._seed, spawn_key=(reports, draws))
            return np.random.default_rng(sequence)
        start, stream = [], []
        for word, first, second, third, fourth in self._lanes:
            value = (reports ^ first[0]) * first[1] & _WORD
            word = (_MIX_LEFT * word - _MIX_RIGHT * (value ^ value >> 16)) & _WORD
            value = (draws ^ second[0]) * second[1] & _WORD
            word = (_MIX_LEFT * (word ^ word >> 16) - _MIX_RIGHT * (value ^ value >> 16)) & _WORD
            word ^= word >> 16
            value = (word ^ third[0]) * third[1] & _WORD
            start.append(value ^ value >> 16)
            value = (word ^ fourth[0]) * fourth[1] & _WORD
            stream.append(value ^ value >> 16)
        increment = (_joined(stream) << 1 | 1) & _STATE
        state = ((_joined(start) + increment) * _PCG_MULTIPLIER + increment) & _STATE
        self._rng.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": state, "inc": increment},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._rng


def _joined(words: list[int]) -> int:
    return words[1] << 96 | words[0] << 64 | words[3] << 32 | words[2]
