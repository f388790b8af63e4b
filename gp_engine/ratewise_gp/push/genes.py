"""Genes as Python values, and their forms in JSON and in text."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ratewise import InvalidArgumentError
from ratewise_gp.values.types import TYPES, Value


@dataclass(frozen=True)
class Constant:
    """A literal of one of `TYPES`."""

    type: str
    value: Value

    def __post_init__(self) -> None:
        if self.type not in TYPES:
            raise InvalidArgumentError(
                f"unknown type {self.type!r}; choose from {', '.join(TYPES)}"
            )
        if isinstance(self.value, list):
            object.__setattr__(self, "value", tuple(self.value))

    def __str__(self) -> str:
        if self.type == "char":
            return "\\" + _CHAR_NAMES.get(str(self.value), str(self.value))
        return json.dumps(self.value, separators=(" ", ""), ensure_ascii=False)


_CHAR_NAMES = {" ": "space", "\n": "newline", "\t": "tab", "\r": "return"}

# A string is an instruction's name, an input ("in1", "in2", ...) or "close".
Gene: TypeAlias = str | Constant


def genes_to_json(genes: Iterable[Gene]) -> list[Any]:
    """Keep names as they are, and write a constant as `{type: value}`."""
    return [gene if isinstance(gene, str) else {gene.type: gene.value} for gene in genes]


def genes_from_json(genes: Iterable[Any]) -> tuple[Gene, ...]:
    """Undo `genes_to_json`."""
    return tuple(map(_gene_from_json, genes))


def _gene_from_json(gene: Any) -> Gene:
    if isinstance(gene, str):
        return gene
    if isinstance(gene, dict) and len(gene) == 1:
        return Constant(*next(iter(gene.items())))
    raise InvalidArgumentError(f"a gene is a name or {{type: value}}, not {gene!r}")
