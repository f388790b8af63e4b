"""Push's instructions and constants for a set of examples. Old checkpoints need just these."""

import collections
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.push.genes import Constant
from ratewise_gp.push.instructions import instructions_for
from ratewise_gp.push.language import beyond_limits
from ratewise_gp.push.problem import Cases, Erc
from ratewise_gp.synthesis.examples import Signature
from ratewise_gp.tables.values import type_of

_NEEDS = {
    "string": ("char",),
    "print": ("string", "char"),
    "vector_float": ("float",),
}
# Without these, programs are found sooner, run faster and are easier to read.
_OBSCURE = re.compile(
    r"\w+_(yank|yank_dup|deep_dup|shove|dup_times|dup_items|stack_depth|flush|empty|pass)"
    r"|exec_(k|s|y|eq|rot|swap|pop|print)|boolean_(nand|nor|xnor|invert\w+)"
)
_MOST_LABELS = 8
_MOST_MARKED_CHARS = 3
_SHARE_OF_INPUTS = 0.05  # of the gene pool, for each input; more than one instruction's share


def gene_pool(
    signature: Signature, train: Cases, constants: Iterable[Any]
) -> tuple[list[str], list[Constant | Erc]]:
    """Return the instructions for the types that occur, and the constants."""
    given = [constant for value in constants for constant in _constants(value)]
    stacks = {"exec", "integer", "boolean", *signature.inputs.values(), *signature.outputs.values()}
    stacks |= {constant.type for constant in given}
    stacks |= {needed for stack in stacks for needed in _NEEDS.get(stack, ())}
    instructions = [name for name in instructions_for(*stacks) if not _OBSCURE.fullmatch(name)]
    copies = round(_SHARE_OF_INPUTS * len(instructions) / len(signature.inputs) ** 0.5)
    instructions += [f"in{i + 1}" for i in range(len(signature.inputs))] * copies
    return instructions, [*given, *given, *_suggested(signature, train, stacks)]


def _constants(value: Any) -> list[Constant]:
    value = value.tolist() if hasattr(value, "tolist") else value
    type_name = type_of(value)
    if type_name is None or type_name == "other":
        raise InvalidArgumentError(
            f"the constant {value!r:.60} is not a number, a truth value, text or a list of numbers"
        )
    if problem := beyond_limits(value):
        raise InvalidArgumentError(f"in the constants, {problem}")
    return [Constant(name, value) for name in (type_name, *["string"] * (type_name == "char"))]


def _suggested(signature: Signature, train: Cases, stacks: set[str]) -> Iterator[Constant | Erc]:
    """Small numbers, and what the training examples themselves hold."""
    yield from (Constant("integer", n) for n in range(3))
    yield Erc("integer", range(-10, 11))
    if "float" in stacks:
        yield from (Constant("float", x) for x in (0.0, 1.0, 2.0))
        yield Erc("float", [n / 2 for n in range(-20, 21)])
    inputs = list(zip(signature.inputs.values(), zip(*train.inputs, strict=True), strict=True))
    outputs = list(zip(signature.outputs.values(), zip(*train.outputs, strict=True), strict=True))
    for type_name, column in inputs:
        if type_name in ("integer", "float"):
            yield Erc(type_name, sorted(set(column)))
    for type_name, column in outputs:
        if type_name.startswith("vector"):
            yield Constant(type_name, ())
        elif len(labels := sorted(set(column))) <= min(_MOST_LABELS, len(column) // 2):
            stack = "string" if type_name == "print" else type_name
            yield from (Constant(stack, label) for label in labels)
        if type_name in ("string", "print"):
            yield from (Constant("string", part) for part in _shared_ends(column))
    if "char" in stacks:
        yield from _characters(_text(inputs), _text(outputs))


def _shared_ends(texts: Sequence[str]) -> list[str]:
    backwards = [text[::-1] for text in texts]
    return [end for end in (_shared_start(texts), _shared_start(backwards)[::-1]) if end]


def _shared_start(texts: Sequence[str]) -> str:
    agreed = itertools.takewhile(lambda chars: len(set(chars)) == 1, zip(*texts, strict=False))
    return "".join(chars[0] for chars in agreed)


def _text(columns: list[tuple[str, Any]]) -> str:
    return "".join("".join(cells) for name, cells in columns if name in ("char", "string", "print"))


def _characters(given: str, wanted: str) -> Iterator[Constant | Erc]:
    """Any character seen, and more often the commonest of those that only one side has."""
    if seen := sorted(set(given + wanted)):
        yield Erc("char", seen)
    for text, other in ((given, set(wanted)), (wanted, set(given))):
        counts = collections.Counter(char for char in text if char not in other)
        yield from (Constant("char", char) for char, _ in counts.most_common(_MOST_MARKED_CHARS))
