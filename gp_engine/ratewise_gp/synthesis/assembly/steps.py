"""What a step is, and how its expression is built and run."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ratewise_gp.synthesis.prices import Candidate
from ratewise_gp.tables.values import type_of
from ratewise_gp.typed.formats import ERRORS, FORMATS, meaning
from ratewise_gp.typed.genes import CONSTANT, INPUT, Leaf
from ratewise_gp.typed.library import INSTRUCTIONS
from ratewise_gp.typed.program import Node, kind_of
from ratewise_gp.typed.words import LIST, STRING, TYPES

TEXT, PARTS = (Node(Leaf(INPUT, kind, None), ()) for kind in (STRING, LIST + STRING))
"""What a step is applied to."""


@dataclass(frozen=True, eq=False)
class Step:
    """An expression of `TEXT` or `PARTS`, and perhaps of the inputs.

    Attributes:
        shared: A name and a price for work that other steps on the same text do too.
    """

    price: float
    template: Node
    shared: tuple[str, float] = ("", 0.0)

    @functools.cached_property
    def function(self) -> Callable[..., Any]:
        return function_of(self.template)

    def on(self, node: Node) -> Node:
        def filled(part: Node) -> Node:
            if part is TEXT or part is PARTS:
                return node
            return _direct(Node(part.gene, tuple(map(filled, part.arguments))))

        return filled(self.template)


def call(label: str, *arguments: Node | str | float) -> Node:
    """Return the expression of an instruction. An argument that is no expression is a constant."""
    nodes = tuple(each if isinstance(each, Node) else constant(each) for each in arguments)
    name = f"{label}({','.join(TYPES[node.gene.result] for node in nodes)})"
    return _direct(Node(FORMATS.get(name) or INSTRUCTIONS[name], nodes))


def _direct(node: Node) -> Node:
    """Do not write a number out only to read it back, or to write it the same again."""
    inner = node.arguments[0] if node.arguments else node
    if isinstance(inner.gene, Leaf) or isinstance(node.gene, Leaf):
        return node
    pair = inner.gene.name, node.gene.label
    if pair in (("str(integer)", "parse_integer"), ("amount(float)", "parse_float")):
        return inner.arguments[0]
    if pair == ("str(integer)", "parse_float"):
        return call("float", inner.arguments[0])
    is_same = pair == ("str(integer)", "amount_format") and node.arguments[1] == constant("f")
    return inner if is_same else node


def constant(value: str | float) -> Node:
    return Node(Leaf(CONSTANT, kind_of(type_of(value) or ""), value), ())


def item(parts: Node, index: int) -> Node:
    return call("at", parts, index)


def function_of(node: Node) -> Callable[..., Any]:
    """Return a function of a row of inputs and a step's operand, which gives None for an error.

    It runs the instructions' meanings, which is far quicker than to set up a machine.
    """
    names: dict[str, Any] = {}

    def source(part: Node) -> str:
        gene, arguments = part.gene, [source(each) for each in part.arguments]
        name = f"f{len(names)}"
        if isinstance(gene, Leaf):
            if gene.role == INPUT:
                return "operand" if gene.value is None else f"row[{gene.value}]"
            names[name] = gene.value
            return name
        if gene.operation == "if":
            return "({1} if {0} else {2})".format(*arguments)
        names[name] = meaning(gene.python)
        if any(gene.lifted):
            return f"list(map({name}, {arguments[0]}))"
        return f"{name}({', '.join(arguments)})"

    expression = eval(f"lambda row, operand: {source(node)}", names)

    def function(row: Sequence[Any], operand: Any = None) -> Any:
        try:
            return expression(row, operand)
        except ERRORS:
            return None

    return function


def candidate(node: Node, price: float) -> Candidate:
    function = functools.cache(lambda: function_of(node))
    return Candidate(node, price, lambda rows: list(map(function(), rows)))
