"""Algebra on formulas: their sizes, a normal form, and shorter forms of the same function."""

import itertools
from collections.abc import Iterator
from random import Random

import sympy

from ratewise_gp.formulas.algebra import Expr, Measured, free
from ratewise_gp.regression.judging import prices
from ratewise_gp.regression.judging.sample import Domain

_LARGEST_TO_REWRITE, _MOST_REWRITINGS, _HIGHEST_TO_FACTOR = 80, 200, 12  # the last is a degree


def size(node: Expr) -> int:
    """Count the operators, inputs and numbers, as the formula is written."""
    if node.is_Symbol or node.is_number:
        return 1
    if node.is_Pow:
        plain = abs(node.exp) in (1, sympy.S.Half)
        power = (abs(node.exp) == sympy.S.Half) if plain else 1 + size(node.exp)
        return size(node.base) + int(power) + 2 * _is_divisor(node)
    if node.is_Mul:
        factors = [operand for operand in node.args if not operand.is_number]
        has_number = abs(sympy.Mul(*(operand for operand in node.args if operand.is_number))) != 1
        divisors = sum(map(_is_divisor, factors))
        has_number = has_number or divisors == len(factors)
        return sum(map(size, factors)) - 2 * divisors + len(factors) - 1 + 2 * has_number
    return sum(map(size, node.args)) + max(1, len(node.args) - 1)


def size_of_terms(expression: Expr) -> int:
    """Return the size without the terms' weights, the signs between them and the intercept."""
    terms = (
        [f for f in sympy.Mul.make_args(term) if not (f.is_number or isinstance(f, Measured))]
        for term in sympy.Add.make_args(expression)
    )
    return sum(size(sympy.Mul(*factors)) for factors in terms if factors)


def _is_divisor(node: Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Number and node.exp < 0)


def is_allowed(node: Expr, operators: frozenset[str]) -> bool:
    if node.is_Symbol or node.is_number:
        return True
    if node.is_Pow:
        is_root = node.exp.is_Rational and node.exp.q in (2, 4) and "sqrt" in operators
        is_power = "^" in operators or {"exp", "log"} <= operators
        if not (node.exp.is_Integer or is_root or is_power):
            return False
        if _is_divisor(node) and "/" not in operators:
            return False
    name = "sqrt" if isinstance(node, sympy.Abs) else type(node).__name__  # abs(x) is sqrt(x^2)
    if node.is_Function and name not in operators:
        return False
    return all(is_allowed(operand, operators) for operand in node.args)


def normal(node: Expr, domain: Domain) -> Expr:
    """Rewrite a formula so that no free constant only does what another one can.

    c*(2*x + 6)^2 becomes 4*c*(x + 3)^2, log(2*x) a sum, and a wave gets its smallest phase.
    """
    if node.is_Atom or node.has(Measured):
        return node
    operands = [normal(operand, domain) for operand in node.args]
    if node.is_Mul:
        numbers = sympy.Mul(*(operand for operand in operands if operand.is_number))
        others = [operand for operand in operands if not operand.is_number]
        if len(others) > 1:
            operands = [numbers, *(part for operand in others for part in _without_scale(operand))]
    elif node.is_Pow:
        scale, base = _without_scale(operands[0], signed=operands[1].is_Integer)
        if operands[1].is_number and scale != 1:
            return _folded(scale ** operands[1] * base ** operands[1])
    elif isinstance(node, sympy.Abs):
        scale, rest = _without_scale(operands[0], signed=False)
        return _folded(scale * sympy.Abs(rest))
    elif isinstance(node, sympy.log):
        scale, rest = _without_scale(operands[0], signed=False)
        if rest.is_Pow and rest.base.is_positive:
            return _folded(sympy.log(scale) + rest.exp * sympy.log(rest.base))
        return _folded(sympy.log(scale) + sympy.log(rest))
    elif isinstance(node, sympy.sin | sympy.cos):
        operands = [_with_least_phase(operands[0], domain.operators)]
    is_same = tuple(operands) == node.args and not node.is_Mul  # or 0.1*(31*x + 7) would stay
    return _folded(node if is_same else node.func(*operands))


def _folded(node: Expr) -> Expr:
    """Let a float take in the exact numbers beside it."""
    if node.is_Add or node.is_Mul:
        numbers = [operand for operand in node.args if operand.is_number]
        if len(numbers) > 1 and any(operand.has(sympy.Float) for operand in numbers):
            others = (operand for operand in node.args if not operand.is_number)
            return node.func(node.func(*numbers).evalf(), *others)
    return node


def _without_scale(node: Expr, *, signed: bool = True) -> tuple[Expr, Expr]:
    """Split a free factor from a product, or from a sum whose every term has one."""
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(node)]
    if not all(weight.is_Float for weight, _ in terms):
        return sympy.S.One, node
    # x + c if it is linear, and else 1 + ...; among equals, the one that weighs most
    linear = prices.is_linear(node)
    lead = min(terms, key=lambda term: ((term[1] == 1) == linear, -abs(term[0])))[0]
    scale = lead if signed else abs(lead)
    ratios = (sympy.sign(w / scale) if abs(w) == abs(scale) else w / scale for w, _ in terms)
    return scale, sympy.Add(*(ratio * rest for ratio, (_, rest) in zip(ratios, terms, strict=True)))


def _with_least_phase(angle: Expr, operators: frozenset[str]) -> Expr:
    """Take whole quarter turns out of a free phase. SymPy then picks sin or cos, and the sign."""
    phase, rest = angle.as_coeff_Add()
    step = sympy.pi / 2 if {"sin", "cos"} <= operators else sympy.pi
    turns = round(float(phase) / float(step)) if phase.is_Float else 0
    return rest + (float(phase) - turns * float(step)) + turns * step if turns else angle


def untied(expression: Expr) -> Expr:
    """Give each weight of a line a constant of its own: c*(x + 1) would fit by coincidence."""
    if not (expression.is_Add and prices.is_linear(expression)):
        return expression
    rng, terms = Random(0), [term.as_coeff_Mul() for term in expression.args]
    sizes = [abs(weight) for weight, _ in terms]
    return sympy.Add(
        *((free(w, rng) if w.is_Float and sizes.count(abs(w)) > 1 else w) * x for w, x in terms)
    )


def linear_in_indicators(node: Expr, indicators: frozenset[Expr]) -> Expr:
    """Write each function f of a single indicator i as f(0) + (f(1) - f(0))*i."""
    if node.is_Atom or not node.free_symbols & indicators:
        return node
    if len(node.free_symbols) == 1:
        [symbol] = node.free_symbols
        low, high = (node.xreplace({symbol: sympy.Integer(value)}) for value in (0, 1))
        if low.is_real and high.is_real:
            exact = low.is_Rational and high.is_Rational
            return low + (high - low) * symbol if exact else (low + (high - low) * symbol).evalf()
    return node.func(*(linear_in_indicators(operand, indicators) for operand in node.args))


def shortest(expression: Expr, domain: Domain) -> Expr:
    """Rewrite one sum after another, for as long as that lowers the formula's price."""

    def price(form: Expr) -> float:
        return prices.of_part(form, len(domain.symbols))

    trials = _MOST_REWRITINGS
    while trials > 0:
        forms = [normal(form, domain) for form in itertools.islice(_rewritings(expression), trials)]
        trials -= len(forms)
        best = min(forms, key=price, default=expression)
        if price(best) > price(expression) - 1e-6:
            break
        expression = best
    return expression


def _rewritings(expression: Expr) -> Iterator[Expr]:
    if size(expression) > _LARGEST_TO_REWRITE:
        return
    yield sympy.expand_mul(expression, deep=False)
    angles = [wave.args[0] for wave in expression.atoms(sympy.sin, sympy.cos)]
    if 1 < len(angles) < 4 and all(_is_short_sum(angle) for angle in angles):
        yield sympy.expand_mul(sympy.expand_trig(expression))
    for node in sympy.preorder_traversal(expression):
        if node.is_Add and not node.is_number:
            for form in _forms_of_sum(node):
                if form != node:
                    yield expression.xreplace({node: form})
        elif node.is_Mul:
            for first, second in itertools.combinations(node.args, 2):
                (a, power), (b, other_power) = first.as_base_exp(), second.as_base_exp()
                if a.is_Add and b.is_Add and power == other_power:
                    merged = sympy.expand_mul(a * b, deep=False) ** power
                    yield expression.xreplace({node: node / first / second * merged})


def _is_short_sum(angle: Expr) -> bool:
    terms = sympy.Add.make_args(angle)
    return len(terms) <= 2 and all(abs(term.as_coeff_Mul()[0]) in (1, 2) for term in terms)


def _forms_of_sum(node: Expr) -> Iterator[Expr]:
    for term in node.args:  # any one term may stand before the bracket
        if not (lead := term.as_coeff_Mul()[1] if term.has(sympy.Float) else term).is_Number:
            for factor in (lead, -lead):
                yield sympy.Mul(factor, sympy.Add(*(summand / factor for summand in node.args)))
    yield sympy.Mul(-1, -node, evaluate=False)
    yield sympy.factor_terms(node)
    yield sympy.together(node)
    if not node.has(sympy.Float):
        yield from _with_a_square_completed(node)
        if _degree(node) <= _HIGHEST_TO_FACTOR:
            yield sympy.factor(node)


def _with_a_square_completed(node: Expr) -> Iterator[Expr]:
    """Yield a*(x + b)^2 + ... for each input x in which a sum is quadratic."""
    for symbol in sorted(node.free_symbols, key=str):
        square, linear = node.coeff(symbol, 2), node.coeff(symbol, 1)
        if square != 0 and linear != 0 and not (square + linear).has(symbol):
            shift = linear / (2 * square)
            rest = node - sympy.expand(square * (symbol + shift) ** 2)
            yield square * (symbol + shift) ** 2 + rest


def _degree(node: Expr) -> float:
    """Bound the work of factoring."""
    if node.is_Pow and node.exp.is_Rational:
        return float(abs(node.exp.p) * _degree(node.base))
    return sum(map(_degree, node.args)) if node.is_Mul else max(map(_degree, node.args), default=1)
