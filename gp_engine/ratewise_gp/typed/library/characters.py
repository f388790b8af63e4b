"""String methods that look at one character at a time: case, classes and numerals."""

from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.typed.library.registry import instruction
from ratewise_gp.typed.library.sequences import concatenate, list_of, repeat, reverse
from ratewise_gp.typed.words import (
    CHARACTERS,
    CLASS,
    CLASSES,
    CODE_POINTS,
    FAILED,
    LOWER,
    MAX_INTEGER,
    TITLE,
    TOO_LARGE,
    UNSUPPORTED,
    UPPER,
    Machine,
    allocate,
    element,
    extend,
    float_word,
)
from ratewise_gp.values.words import length, section

_DIGIT, _LETTER, _ALPHANUMERIC, _SPACE, _UPPER, _LOWER, _CAPITAL = (
    1 << bit for bit in range(len(CLASSES))
)
_CASED = _UPPER | _LOWER | _CAPITAL
_AS_UPPER, _AS_LOWER, _AS_TITLE, _AS_SENTENCE, _SWAPPED = range(5)
_MINUS, _PLUS, _DOT, _ZERO = b"-+.0"
_SIGMA = 0x3A3  # its lower case depends on its place in a word


@inline
def _class(m: Machine, char: int) -> int:
    bits: int = m[m[CHARACTERS + char] + CLASS]
    return bits


@inline
def is_space(m: Machine, char: int) -> bool:
    return _class(m, char) & _SPACE != 0


@routine
def _recased(m: Machine, text: int, how: int) -> int:
    result, in_word = allocate(m, 0), False
    for i in range(length(text)):
        char = element(m, text, i)
        bits = _class(m, char)
        case = LOWER
        if how == _AS_UPPER or (how == _SWAPPED and bits & _LOWER):
            case = UPPER
        elif (how == _AS_TITLE and not in_word) or (how == _AS_SENTENCE and i == 0):
            case = TITLE
        if char == _SIGMA and case == LOWER:
            return UNSUPPORTED
        kept = how == _SWAPPED and not bits & (_UPPER | _LOWER)
        changed = section(text, i, i + 1) if kept else m[m[CHARACTERS + char] + case]
        result, in_word = extend(m, result, changed), bits & _CASED != 0
    return result


@instruction("str -> str", "a.upper()")
def upper(m: Machine, a: int) -> int:
    return _recased(m, a, _AS_UPPER)


@instruction("str -> str", "a.lower()")
def lower(m: Machine, a: int) -> int:
    return _recased(m, a, _AS_LOWER)


@instruction("str -> str", "a.title()")
def title(m: Machine, a: int) -> int:
    return _recased(m, a, _AS_TITLE)


@instruction("str -> str", "a.capitalize()")
def capitalize(m: Machine, a: int) -> int:
    return _recased(m, a, _AS_SENTENCE)


@instruction("str -> str", "a.swapcase()")
def swapcase(m: Machine, a: int) -> int:
    return _recased(m, a, _SWAPPED)


@routine
def _how_many(m: Machine, text: int, bits: int) -> int:
    count = 0
    for i in range(length(text)):
        count += _class(m, element(m, text, i)) & bits != 0
    return count


@inline
def _all_are(m: Machine, text: int, bits: int) -> bool:
    return 0 < _how_many(m, text, bits) == length(text)


@instruction("str -> bool", "a.isdigit()")
def isdigit(m: Machine, a: int) -> bool:
    return _all_are(m, a, _DIGIT)


@instruction("str -> bool", "a.isalpha()")
def isalpha(m: Machine, a: int) -> bool:
    return _all_are(m, a, _LETTER)


@instruction("str -> bool", "a.isalnum()")
def isalnum(m: Machine, a: int) -> bool:
    return _all_are(m, a, _ALPHANUMERIC)


@instruction("str -> bool", "a.isspace()")
def isspace(m: Machine, a: int) -> bool:
    return _all_are(m, a, _SPACE)


@instruction("str -> bool", "a.isupper()")
def isupper(m: Machine, a: int) -> bool:
    return 0 < _how_many(m, a, _UPPER) == _how_many(m, a, _CASED)


@instruction("str -> bool", "a.islower()")
def islower(m: Machine, a: int) -> bool:
    return 0 < _how_many(m, a, _LOWER) == _how_many(m, a, _CASED)


@instruction("str -> str", "a.strip()")
def strip(m: Machine, a: int) -> int:
    begin, end = 0, length(a)
    while begin < end and is_space(m, element(m, a, begin)):
        begin += 1
    while begin < end and is_space(m, element(m, a, end - 1)):
        end -= 1
    return section(a, begin, end)


@instruction("str -> int", "ord(a)")
def ord_(m: Machine, a: int) -> int:
    return element(m, a, 0) if length(a) == 1 else FAILED


@instruction("int -> str", "chr(a)")
def chr_(m: Machine, code: int) -> int:
    if not 0 <= code < CODE_POINTS:
        return FAILED
    return list_of(m, code) if m[CHARACTERS + code] else UNSUPPORTED


@routine
def _numeral(m: Machine, value: int, base: int) -> int:
    backwards, rest = allocate(m, 0), abs(value)
    while rest or not length(backwards):
        backwards += length(list_of(m, _ZERO + rest % base))
        rest //= base
    if value < 0:
        backwards += length(list_of(m, _MINUS))
    return reverse(m, backwards)


@instruction("int -> str", "str(a)")
def str_(m: Machine, a: int) -> int:
    return _numeral(m, a, 10)


@instruction("int -> str", "format(a, 'b')")
def binary(m: Machine, a: int) -> int:
    return _numeral(m, a, 2)


@inline
def _signs(m: Machine, text: int) -> int:
    return int(length(text) > 0 and element(m, text, 0) in (_MINUS, _PLUS))


@routine
def _parsed(m: Machine, text: int, is_float: bool) -> int:
    """Read digits with a sign, and for a float a point. Python reads more forms than these."""
    text = strip(m, text)
    value, digits, scale = 0, 0, 0.0
    for i in range(_signs(m, text), length(text)):
        char = element(m, text, i)
        if char == _DOT and is_float and not scale:
            scale = 1.0
        elif 0 <= char - _ZERO <= 9:
            value, digits, scale = 10 * value + char - _ZERO, digits + 1, 10 * scale
            if value > MAX_INTEGER or scale > MAX_INTEGER:
                return TOO_LARGE
        else:
            return UNSUPPORTED
    if not digits:
        return FAILED
    value = -value if element(m, text, 0) == _MINUS else value
    return float_word(value / max(scale, 1.0)) if is_float else value


@instruction("str -> int", "int(a)")
def parse_integer(m: Machine, a: int) -> int:
    return _parsed(m, a, False)


@instruction("str -> float", "float(a)")
def parse_float(m: Machine, a: int) -> int:
    return _parsed(m, a, True)


@routine
def _padded(m: Machine, text: int, width: int, char: int, place: int) -> int:
    padding = repeat(m, list_of(m, char), width - length(text))
    if padding >= FAILED:
        return padding
    head = concatenate(m, section(text, 0, place), padding)
    return extend(m, head, section(text, place, length(text)))


@instruction("str int -> str", "a.zfill(b)")
def zfill(m: Machine, a: int, width: int) -> int:
    return _padded(m, a, width, _ZERO, _signs(m, a))


@instruction("str int str -> str", "a.rjust(b, c)")
def rjust(m: Machine, a: int, width: int, fill: int) -> int:
    return _padded(m, a, width, element(m, fill, 0), 0) if length(fill) == 1 else FAILED


@instruction("str int str -> str", "a.ljust(b, c)")
def ljust(m: Machine, a: int, width: int, fill: int) -> int:
    return _padded(m, a, width, element(m, fill, 0), length(a)) if length(fill) == 1 else FAILED
