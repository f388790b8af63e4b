"""From an expression to a formula's text.

SymPy's own printer writes 3*sqrt(2)*sqrt(a)/(2*sqrt(pi)*sqrt(b)) and x**(3/4), where people write
one root and x^0.75.
"""

import sympy

from ratewise_gp.formulas.algebra import Expr, Measured

_ALL_DIGITS = 17
_DECIMAL_DENOMINATORS = (2, 4, 5, 10, 20, 25, 50, 100)  # such a fraction is written as a decimal


def write(expression: Expr, digits: int = _ALL_DIGITS) -> str:
    """Write an expression with its symbols' names, and its floats to at most so many digits."""
    return _Writer(digits).sum(expression)


class _Writer:
    def __init__(self, digits: int) -> None:
        self._digits = digits

    def sum(self, expression: Expr, *, inner: bool = False, any_sign: bool = False) -> str:
        """The highest degree comes first. An `inner` sum starts with a plus if it has one."""
        terms = []
        for term in sympy.Add.make_args(expression):
            negative = bool(term.as_coeff_Mul()[0] < 0)
            text = self._product(_negated(term) if negative else term)
            places = sorted(constant.place for constant in term.atoms(Measured))
            terms.append((_is_constant(term), -_degree(term), _order(term), places, text, negative))
        terms.sort()
        has_number = terms[-1][0]
        if any_sign and terms[0][-1] and expression.has(Measured):
            return self.sum(-expression)
        if inner or len(terms) > 2 or not has_number:
            terms.insert(0, terms.pop(next((i for i, t in enumerate(terms) if not t[-1]), 0)))
        text = "".join(f" {'-' if negative else '+'} {text}" for *_, text, negative in terms)
        return ("-" if text.startswith(" -") else "") + text[3:]

    def _product(self, term: Expr) -> str:
        factors = sympy.Mul.make_args(term)
        number = sympy.Mul(*(factor for factor in factors if factor.is_number))
        powers = [_as_power(factor) for factor in factors if not factor.is_number]
        powers.sort(key=lambda power: (not power[0].is_Symbol, _order(power[0])))
        if _has_root(number):
            outside = _square_part(number**2)
            inside = _parts((number / outside) ** 2)
            powers, number = [(base, power / 2) for base, power in inside] + powers, outside
        if _is_decimal(number):
            number = sympy.Float(number)
        powers = _parts(number) + powers
        roots = [(base, 2 * power) for base, power in powers if abs(power) == sympy.S.Half]
        above, below = self._sides([each for each in powers if abs(each[1]) != sympy.S.Half])
        if roots:
            upright = any(power > 0 for _, power in roots)
            roots = [(base, power if upright else -power) for base, power in roots]
            alone = len(roots) == 1 and roots[0][0].is_Add
            text = self.sum(roots[0][0], inner=True) if alone else _quotient(*self._sides(roots))
            (above if upright else below).append(f"sqrt({text})")
        return _quotient(above, below)

    def _sides(self, powers: list[tuple[Expr, Expr]]) -> tuple[list[str], list[str]]:
        above = [self._power(base, power) for base, power in powers if _value(power) > 0]
        below = [self._power(base, -power) for base, power in powers if _value(power) < 0]
        return [text for text in above if text != "1"], below

    def _power(self, base: Expr, exponent: Expr) -> str:
        if base.is_Float or base.is_Integer or isinstance(base, Measured):
            text = self._number(base)
        elif base.is_Symbol or base is sympy.pi:
            text = str(base)
        elif base is sympy.E:
            text = "exp(1)"
        elif base.is_Function:
            is_even = isinstance(base, sympy.Abs)
            operands = (self.sum(operand, inner=True, any_sign=is_even) for operand in base.args)
            text = f"{type(base).__name__.lower()}({', '.join(operands)})"
        else:
            text = f"({self.sum(base, inner=True, any_sign=exponent == 2)})"
        if isinstance(exponent, Measured):
            return f"{text}^{self._number(exponent)}"
        if float(exponent) == 1:
            return text
        if exponent.is_Float or exponent.is_Integer or _is_decimal(exponent):
            return f"{text}^{self._number(exponent)}"
        return f"{text}^({exponent})"

    def _number(self, number: Expr) -> str:
        """Write 100000 and 1e+09: whichever is clearly shorter."""
        if number.is_Integer:
            return str(number)
        value = float(f"{_value(number):.{self._digits}g}")
        forms = [f"{value:.{digits}g}" for digits in range(_ALL_DIGITS, 0, -1)]
        exact = [form for form in forms if float(form) == value]
        return min(exact, key=lambda form: len(form) + 2 * ("e+" in form))


def _negated(term: Expr) -> Expr:
    """Unlike a minus sign, this does not multiply out a bracket."""
    coefficient, rest = term.as_coeff_mul(rational=False)
    return sympy.Mul(-coefficient, *rest, evaluate=False) if rest else -coefficient


def _as_power(factor: Expr) -> tuple[Expr, Expr]:
    base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
    return (base.base, -exponent) if base.is_Pow and base.exp == -1 else (base, exponent)


def _has_root(number: Expr) -> bool:
    """Tell whether a constant is made of fractions and pi, with a square root among them."""
    bases, exponents = zip(*map(_as_power, sympy.Mul.make_args(number)), strict=True)
    is_plain = all(base.is_Rational or base is sympy.pi for base in bases)
    return is_plain and max(sympy.denom(exponent) for exponent in exponents) == 2


def _parts(number: Expr) -> list[tuple[Expr, Expr]]:
    """Return a constant as powers of floats, of whole numbers and of pi."""
    coefficient, rest = number.as_coeff_Mul()
    above, below = coefficient.as_numer_denom()
    parts = [(above, sympy.S.One), (below, -sympy.S.One)]
    parts += [_as_power(factor) for factor in sympy.Mul.make_args(rest)]
    return [part for part in parts if part[0] != 1]


def _square_part(square: Expr) -> Expr:
    """Return what comes out from under the root: 3/2 for 9*pi/8, which leaves pi/2."""
    above, below = square.as_coeff_Mul()[0].as_numer_denom()
    return sympy.sqrt(above).as_coeff_Mul()[0] / sympy.sqrt(below).as_coeff_Mul()[0]


def _is_decimal(number: Expr) -> bool:
    return bool(number.is_Rational and number.q in _DECIMAL_DENOMINATORS)


def _quotient(above: list[str], below: list[str]) -> str:
    numerator, denominator = "*".join(above) or "1", "*".join(below)
    if not below:
        return numerator
    return f"{numerator}/({denominator})" if len(below) > 1 else f"{numerator}/{denominator}"


def _is_constant(part: Expr) -> bool:
    return all(isinstance(symbol, Measured) for symbol in part.free_symbols)


def _value(constant: Expr) -> float:
    return float(constant.xreplace({each: each.value for each in constant.atoms(Measured)}))


def _degree(term: Expr) -> float:
    powers = [_as_power(factor) for factor in sympy.Mul.make_args(term) if not _is_constant(factor)]
    return sum(_value(exponent) for _, exponent in powers)


def _order(part: Expr) -> tuple[list[tuple[int, str]], str]:
    """Sort by the inputs, with x2 before x10, and then by all but the numbers."""
    inputs = part.free_symbols - part.atoms(Measured)
    names = sorted((len(symbol.name), symbol.name) for symbol in inputs)
    kinds = (type(node).__name__ for node in sympy.preorder_traversal(part) if node.is_Function)
    return names, "".join(kinds)
