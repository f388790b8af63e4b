"""The manual's pages, and the blocks of code in them. A block's language says how it is tested.

| Language  | Test |
|---|---|
| `python`  | The page's blocks run as one program, after `given/PAGE.py` if there is one |
| `output`  | That program must print these lines, in this order |
| `console` | Each `$ command` runs, and must print the lines below it. `...` matches anything |
| `sh`      | It needs root, other machines or hours. Its syntax, flags and paths are checked |
| `py`      | A part of a program, which the page's test in `RUN_ELSEWHERE` completes and runs |
"""

import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# These tests run a page's Python themselves, to look at what it leaves behind.
RUN_ELSEWHERE = {
    "engine.md": "tests/gp_engine/evolution/test_recipes.py",
    "integrating.md": "tests/examples/test_guide.py",
    "libraries.md": "tests/examples/test_guide.py",
}


def fences(page):
    """Return the language and the text of each block."""
    found = re.findall(r"^( *)```(\w*)\n(.*?)^\1```", page.read_text("utf-8"), re.M | re.S)
    return [(language, textwrap.dedent(text)) for _, language, text in found]


def blocks(page, language):
    return [text for each, text in fences(page) if each == language]


def session(page):
    """Return each command of the `console` blocks, with the lines that it is shown to print."""
    pattern = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
    steps = [step for block in blocks(page, "console") for step in pattern.findall(block)]
    return [(command, shown.splitlines()) for command, shown in steps]


def first_missing(shown, printed):
    """Return the first shown line that was not printed in its turn, or None."""
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for line in filter(str.strip, shown):
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
        if pattern != ".*" and not any(re.fullmatch(pattern, each) for each in lines):
            return line
    return None
