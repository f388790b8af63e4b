"""The operators that a formula may use."""

import logging
from collections.abc import Iterable

from ratewise import InvalidArgumentError

_ALWAYS = ("+", "-", "*")  # a formula is a weighted sum of terms, and x*x is a product
OPERATORS = (*_ALWAYS, "/", "^", "sqrt", "exp", "log", "sin", "cos", "tanh", "asin")
# As PySR and gplearn call them.
_ALIASES = {"add": "+", "sub": "-", "mul": "*", "mult": "*", "square": "*", "cube": "*"}
_ALIASES |= {"div": "/", "inv": "/", "neg": "-", "pow": "^", "**": "^", "arcsin": "asin"}

_log = logging.getLogger(__name__)


def operators_from(given: str | Iterable[str] | None) -> frozenset[str]:
    """Check a user's choice: names, or one text with commas or spaces between them."""
    if given is None:
        return frozenset(OPERATORS)
    names = given.replace(",", " ").split() if isinstance(given, str) else given
    if not isinstance(names, Iterable):
        raise InvalidArgumentError(f"operators must be a list of names, not {given!r:.80}")
    chosen = {_ALIASES.get(str(name), str(name)) for name in names}
    if unknown := sorted(chosen - set(OPERATORS)):
        raise InvalidArgumentError(
            f"no operator is called {', '.join(map(repr, unknown))}; choose from"
            f" {' '.join(OPERATORS)}"
        )
    if added := [name for name in _ALWAYS if name not in chosen]:
        _log.warning(f"A formula is a weighted sum of terms, so it may use {' '.join(added)} too.")
    return frozenset(chosen.union(_ALWAYS))
