"""Files of examples as problems: their names, their test files and their constants."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from ratewise import InvalidArgumentError
from ratewise_gp.tables.decoding import read_text

_TRAIN = re.compile(r"([-_])train(?=\.|$)")


def name_of(file: str) -> str:
    """Return `gcd` for `psb2/gcd-train.csv.gz`."""
    return _TRAIN.sub("", Path(file).name).partition(".")[0]


def tests_of(file: str) -> Path | None:
    """Return the file that has `test` in place of `train`, if there is one."""
    tests = Path(file).with_name(_TRAIN.sub(r"\1test", Path(file).name))
    return tests if tests != Path(file) and tests.is_file() else None


def constants_by_file(source: Path, files: Iterable[str]) -> dict[str, str]:
    """Read a list of constants for each problem's name, and return each file's as JSON."""
    from ratewise_gp.synthesis.constants import checked

    text = read_text(str(source))
    try:
        lists = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InvalidArgumentError(f"{source} is not JSON: {error}") from None
    found = {}
    for file in files:
        constants = lists.get(name_of(file)) if isinstance(lists, dict) else None
        if not isinstance(constants, list):
            raise InvalidArgumentError(f'{source} has no list of constants for "{name_of(file)}"')
        found[file] = json.dumps(checked(constants))
    return found
