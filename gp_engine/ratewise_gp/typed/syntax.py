"""Filling in and tidying Python's syntax trees."""

import ast
import copy
import functools
from collections.abc import Callable, Sequence

_ARGUMENTS = ("a", "b", "c")
_BOUND = ("x", "y", "i", "item", "total")  # the variables that an instruction's meaning may bind
# These take any iterable as their first argument.
_ITERATING = ("sum", "min", "max", "any", "all", "sorted", "join", "prod", "accumulate", "fromkeys")
_MIRRORED = {ast.Lt: ast.Gt, ast.LtE: ast.GtE, ast.Eq: ast.Eq, ast.NotEq: ast.NotEq}


def expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def filled(meaning: str, arguments: Sequence[ast.expr], rename: Callable[[str], str]) -> ast.expr:
    """Put the arguments for `a`, `b` and `c`, and give the bound variables names of their own."""
    given, renamed = dict(zip(_ARGUMENTS, arguments, strict=False)), functools.cache(rename)

    class Filler(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            if node.id in _BOUND:
                return ast.Name(renamed(node.id))
            return copy.deepcopy(given.get(node.id, node))

        def visit_arg(self, node: ast.arg) -> ast.arg:
            return ast.arg(renamed(node.arg))

    result: ast.expr = Filler().visit(expression(meaning))
    return result


def tidied(tree: ast.expr) -> ast.expr:
    """Return it as a person would write it, with the same value."""
    result: ast.expr = _Tidier().visit(tree)
    return result


def _called(node: ast.expr) -> str:
    """Return the name of the function or method, if this is a call."""
    function = node.func if isinstance(node, ast.Call) else None
    return str(getattr(function, "id", None) or getattr(function, "attr", ""))


def _without(function: str, node: ast.expr) -> ast.expr:
    return node.args[0] if isinstance(node, ast.Call) and _called(node) == function else node


def _is_amount(node: ast.expr) -> bool:
    """Tell whether this is the text of a `Decimal`, which need not be written out and read back."""
    inner = _without("str", node)
    if inner is node:
        return False
    while isinstance(inner, ast.BinOp) or _called(inner) in ("normalize", "quantize"):
        inner = inner.left if isinstance(inner, ast.BinOp) else inner.func.value  # type: ignore[attr-defined]
    return _called(inner) == "Decimal"


class _Tidier(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        name = _called(node)
        if name in ("zip", "enumerate", "pairwise"):
            node.args = [_without("list", each) for each in node.args]
        elif name == "Decimal" and _is_amount(node.args[0]):
            return _without("str", node.args[0])
        elif name in _ITERATING and len(node.args) == 1:
            [items] = node.args = [_without("list", node.args[0])]
            if isinstance(items, ast.ListComp):
                # `unparse` would put a generator in a second pair of brackets.
                node.args = [ast.Name(ast.unparse(items)[1:-1])]
        return node

    def visit_comprehension(self, node: ast.comprehension) -> ast.comprehension:
        self.generic_visit(node)
        node.iter = _without("list", node.iter)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.left, ast.Constant) and type(node.ops[0]) in _MIRRORED:
            return ast.Compare(node.comparators[0], [_MIRRORED[type(node.ops[0])]()], [node.left])
        return node
