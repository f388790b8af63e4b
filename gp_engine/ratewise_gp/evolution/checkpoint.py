"""Checkpoints of a run: a NumPy archive of plain arrays, with a JSON header."""

import hashlib
import json
import logging
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.representation import Representation
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.rates.base import OtherRatesError, RateSource

_VERSION = 1
_RATES = "rates/"
_BINDING_SETTINGS = (
    "population",
    "selection",
    "downsample",
    "tournament_size",
    "max_genes",
    "variation",
)
# A file leaves out a setting that has this value.
_IMPLIED = {"variation": "umad", "reading of tables": 1}

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Progress:
    """A run between two generations. Errors are left out, as they can be computed again."""

    generation: int
    genomes: Genomes
    best: Words
    best_error: float
    steps: int
    seconds: float
    breeder: Any = None  # its state, which the loop adds when it saves


class Checkpoint:
    """The file of one run. Another problem, seed or breeding setting cannot resume from it.

    Nor can a run that differs in `binding`: whatever else the caller knows to shape the run.
    """

    def __init__(
        self,
        path: Path,
        representation: Representation,
        settings: Settings,
        seed: int,
        binding: Mapping[str, Any],
    ) -> None:
        self._path, self._representation = path, representation
        self._identity = {
            "problem": representation.name,
            "seed": seed,
            **{name: getattr(settings, name) for name in _BINDING_SETTINGS},
            **binding,
            "digest of cases and genes": _digest(representation.description()),
        }

    def save(self, progress: Progress, rates: RateSource) -> None:
        """Replace the file in one step, so that a crash leaves the previous checkpoint."""
        genomes = progress.genomes + Genomes.of([progress.best])  # the best is stored last
        distinct, indices = np.unique(genomes.genes, return_inverse=True)
        identity = (item for item in self._identity.items() if item not in _IMPLIED.items())
        header = {
            "version": _VERSION,
            "identity": dict(identity),
            "generation": progress.generation,
            "best_error": progress.best_error,
            "push_steps": progress.steps,
            "seconds": progress.seconds,
            "genes": self._representation.to_json(distinct),
        }
        if progress.breeder is not None:
            header["breeder"] = progress.breeder
        arrays: dict[str, Any] = {_RATES + name: array for name, array in rates.state().items()}
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        arrays["genes"], arrays["offsets"] = indices.astype(np.int32), genomes.offsets
        partial = self._path.with_name(self._path.name + ".partial")
        with partial.open("wb") as file:
            np.savez_compressed(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(self._path)

    def resume(self, rates: RateSource) -> Progress | None:
        """Return the saved progress and restore `rates`, or return None if there is no file."""
        if not self._path.exists():
            return None
        header, arrays = _read(self._path)
        for name, value in self._identity.items():
            if name == "rate scheme" and name not in header["identity"]:
                _log.warning(f"{self._path} does not record its --rates: they must be as before.")
            elif (saved := header["identity"].get(name, _IMPLIED.get(name))) != value:
                raise InvalidArgumentError(
                    f"{self._path} is the checkpoint of another run: "
                    f"its {name} is {saved}, not {value}"
                )
        state = {k.removeprefix(_RATES): v for k, v in arrays.items() if k.startswith(_RATES)}
        try:
            rates.restore(state)
        except OtherRatesError:
            raise InvalidArgumentError(
                f"{self._path} is the checkpoint of a run with other rates"
            ) from None
        distinct = self._representation.from_json(header["genes"])
        genes, offsets = distinct[arrays["genes"]], arrays["offsets"]
        return Progress(
            header["generation"],
            Genomes(genes[: offsets[-2]], offsets[:-1]),
            genes[offsets[-2] :],
            header["best_error"],
            header["push_steps"],
            header["seconds"],
            header.get("breeder"),
        )


def peek(path: Path | None) -> tuple[dict[str, Any], Any]:
    """Return a saved run's problem, seed and settings, and its breeder's state, if there is one."""
    if path is None or not path.exists():
        return {}, None
    header = _read(path)[0]
    return _IMPLIED | header["identity"], header.get("breeder")


def _read(path: Path) -> tuple[dict[str, Any], Mapping[str, NDArray[Any]]]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].tobytes())
        version = header["version"]
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InvalidArgumentError(f"{path} is not a checkpoint, or it is damaged") from None
    if version != _VERSION:
        raise InvalidArgumentError(f"{path} is a checkpoint of version {version}, not {_VERSION}")
    return header, arrays


def _digest(description: Any) -> str:
    text = json.dumps(description, default=lambda value: np.asarray(value).tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:16]
