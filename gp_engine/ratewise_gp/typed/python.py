"""A typed program as a Python function, which needs only the standard library.

Each instruction is replaced by its meaning. A chain of instructions on whole lists becomes one
comprehension, and a value that is needed more than once gets a variable.
"""

import ast
import builtins
import collections
import itertools
import keyword
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ratewise_gp.typed.genes import CONSTANT, INPUT, ITEM, Leaf
from ratewise_gp.typed.library.registry import APPLY, FILTER, MAP, REDUCE
from ratewise_gp.typed.program import Node, TypedProgram, kind_of
from ratewise_gp.typed.syntax import expression, filled, tidied
from ratewise_gp.typed.words import LIST

FUNCTION = "solve"

_ARITHMETIC = ("add", "subtract", "multiply", "divide", "power", "sqrt", "less", "less_equal")
_MODULES = (
    "datetime",
    "decimal",
    "functools",
    "itertools",
    "math",
    "operator",
    "re",
    "statistics",
    "unicodedata",
)
_HINTS = ("float", "int", "bool", "str", "list[float]", "list[int]", "list[bool]", "list[str]")
# Names for a value of each type, and for an element of a list, by the list's type or operation.
_VALUES = ("value", "number", "holds", "text", "values", "numbers", "flags", "parts")
_ELEMENTS = ("x", "n", "flag", "s")
_ELEMENTS_OF = {"chars": "c", "words": "word", "indices": "i", "range": "i", "range_from": "i"}


def as_python(program: TypedProgram, inputs: Sequence[str]) -> str:
    """Return a module that defines `FUNCTION`, with parameters named after the `inputs`."""
    outputs = program.expressions()
    writer = _Writer(inputs, outputs)
    results = [writer.value(output, {}) for output in outputs]
    lines = [f"{name} = {ast.unparse(tidied(value))}" for name, value in writer.assignments]
    lines.append(f"return {', '.join(ast.unparse(tidied(each)) for each in results)}")
    hints = [_HINTS[kind_of(name)] for name in program.inputs]
    parameters = ", ".join(map("{}: {}".format, writer.parameters, hints))
    returned = ", ".join(_HINTS[output.gene.result] for output in outputs)
    returned = f"tuple[{returned}]" if len(outputs) > 1 else returned
    function = "\n    ".join([f"def {FUNCTION}({parameters}) -> {returned}:", *lines])
    names = {node.id for node in ast.walk(ast.parse(function)) if isinstance(node, ast.Name)}
    imports = "".join(f"import {module}\n" for module in _MODULES if module in names)
    return f"{imports}\n\n{function}\n".lstrip()


@dataclass
class _Loop:
    """A list as `[element for ... in zip(...) if ...]`. Each source's key is its variable."""

    element: ast.expr
    sources: dict[str, ast.expr]
    conditions: list[ast.expr] = field(default_factory=list)

    def as_list(self) -> ast.expr:
        names, sources = ", ".join(self.sources), list(self.sources.values())
        source = sources[0] if len(sources) == 1 else ast.Call(ast.Name("zip"), sources, [])
        clause = ast.comprehension(expression(names), source, self.conditions, 0)
        return ast.ListComp(self.element, [clause])


Scope = Mapping[int, str]
"""The names of a block's variables, by their roles."""


class _Writer:
    def __init__(self, inputs: Sequence[str], outputs: Sequence[Node]) -> None:
        self._taken = {*dir(builtins), *keyword.kwlist, *_MODULES, FUNCTION}
        self.parameters = [self._new_name(_identifier(name)) for name in inputs]
        self.assignments: list[tuple[str, ast.expr]] = []
        self._deserving = _deserving_variables(outputs)
        self._variables: dict[Node, str] = {}
        self._elements: dict[Node, str] = {}

    def value(self, node: Node, scope: Scope) -> ast.expr:
        gene = node.gene
        if isinstance(gene, Leaf):
            if gene.role == CONSTANT:
                return expression(repr(list(gene.value) if gene.result >= LIST else gene.value))
            return ast.Name(self.parameters[gene.value] if gene.role == INPUT else scope[gene.role])
        if node not in self._deserving:
            return self._computed(node, scope)
        if node not in self._variables:
            computed = self._computed(node, scope)
            name = gene.operation if gene.operation in ("words", "chars") else _VALUES[gene.result]
            self._variables[node] = self._new_name(name)
            self.assignments.append((self._variables[node], computed))
        return ast.Name(self._variables[node])

    def _computed(self, node: Node, scope: Scope) -> ast.expr:
        gene = node.gene
        assert not isinstance(gene, Leaf)
        if _is_loop(node):
            return self._fused(node, scope).as_list()
        if gene.role == APPLY:
            arguments = [self.value(each, scope) for each in _unconverted(node)]
            return filled(gene.python, arguments, self._new_name)
        names = {"item": self._new_name(_element_name(node.arguments[1]))}
        names |= {"total": self._new_name("total")} if gene.role == REDUCE else {}
        body = self.value(node.arguments[0], dict(enumerate(names.values(), ITEM)))
        others = [self.value(each, scope) for each in node.arguments[1:]]
        return filled(gene.python, [body, *others], names.__getitem__)

    def _fused(self, node: Node, scope: Scope) -> _Loop:
        gene = node.gene
        assert not isinstance(gene, Leaf)
        lists = gene.lifted if any(gene.lifted) else (True,) * len(gene.arguments)
        sources: dict[str, ast.expr] = {}
        conditions, arguments = [], []
        for each, is_list in zip(_unconverted(node), lists, strict=True):
            if not is_list:
                arguments.append(self.value(each, scope))
                continue
            # Once elements have been dropped, the rest are no longer in step with other lists.
            fuses = _is_loop(each) and each not in self._deserving
            fuses = fuses and (sum(lists) == 1 or not self._drops(each))
            loop = self._fused(each, scope) if fuses else self._over(each, scope)
            sources |= loop.sources
            conditions += loop.conditions
            arguments.append(loop.element)
        if any(gene.lifted):
            return _Loop(filled(gene.python, arguments, self._new_name), sources, conditions)
        return _Loop(arguments[0], sources, arguments[1:])

    def _drops(self, node: Node) -> bool:
        """Tell whether the comprehension for a list may have a condition."""
        inner = (x for x in _unconverted(node) if _is_loop(x) and x not in self._deserving)
        return node.gene.operation == "compress" or any(map(self._drops, inner))

    def _over(self, node: Node, scope: Scope) -> _Loop:
        if node not in self._elements:
            self._elements[node] = self._new_name(_element_name(node))
        name = self._elements[node]
        return _Loop(ast.Name(name), {name: self.value(node, scope)})

    def _new_name(self, wanted: str) -> str:
        numbered = (f"{wanted}{number}" for number in itertools.count(2))
        name = next(x for x in itertools.chain([wanted], numbered) if x not in self._taken)
        self._taken.add(name)
        return name


def _identifier(column: str) -> str:
    normal = unicodedata.normalize("NFKC", column)  # as Python itself reads a name
    name = "_".join("".join(c if f"a{c}".isidentifier() else " " for c in normal).split())
    name = name if name.isidentifier() else f"input_{name}"
    return f"{name}_" if keyword.iskeyword(name) or hasattr(builtins, name) else name


def _element_name(items: Node) -> str:
    return _ELEMENTS_OF.get(items.gene.operation, _ELEMENTS[items.gene.result - LIST])


def _is_loop(node: Node) -> bool:
    gene = node.gene
    return not isinstance(gene, Leaf) and (any(gene.lifted) or gene.operation == "compress")


def _unconverted(node: Node) -> list[Node]:
    """Return the arguments, less a conversion to float that Python's arithmetic makes itself."""
    arguments = list(node.arguments)
    for i, each in enumerate(arguments if node.gene.operation in _ARITHMETIC else ()):
        if each.gene.operation == "float":
            return [*arguments[:i], each.arguments[0], *arguments[i + 1 :]]
    return arguments


def _deserving_variables(outputs: Sequence[Node]) -> set[Node]:
    """Return the expressions that would be computed more than once.

    A variable is set before all else, so it is only for what the machine computes in any case. One
    in a branch that is not taken could raise an error.
    """
    uses = collections.Counter(outputs)
    certain: set[Node] = set()
    seen: set[tuple[Node, bool, bool]] = set()

    def visit(node: Node, is_certain: bool, in_block: bool) -> None:
        gene = node.gene
        if isinstance(gene, Leaf) or (node, is_certain, in_block) in seen:
            return
        is_first = not any(each == node for each, _, _ in seen)
        seen.add((node, is_certain, in_block))
        certain.update([node] * is_certain)
        for i, each in enumerate(_unconverted(node)):
            is_body = i == 0 and gene.role in (MAP, FILTER, REDUCE)
            is_branch = i >= gene.strict and not any(gene.lifted)
            is_repeated = is_body or in_block or any(gene.lifted) > gene.lifted[i]
            mentions = len(re.findall(rf"(?<!')\b{'abc'[i]}\b", gene.python))
            uses[each] += is_first * mentions + is_repeated
            visit(each, is_certain and not (is_body or is_branch), in_block or is_body)

    for output in outputs:
        visit(output, True, False)
    return {node for node in certain if uses[node] > 1 and not _is_trivial(node)}


def _is_trivial(node: Node) -> bool:
    return node.gene.operation in ("length", "chars", "float") and not node.arguments[0].arguments
