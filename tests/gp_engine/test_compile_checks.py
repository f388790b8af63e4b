"""Compiled code under bounds checks, and under a Numba whose internals are not today's."""

import os
import subprocess
import sys

PROGRAM = """
import numpy as np
from ratewise_gp.compiling.intrinsics import jump_table, pointer
from ratewise_gp.compiling.jit import inline, kernel, routine
from ratewise_service.controllers._jit import compiled

@inline
def get(m, at):
    return m[at]

@routine
def move(m, source, target):
    m[target] = get(m, source) + get(m, 0)

switch = jump_table({}, (move, ()))

@kernel
def run(words, source, target):
    switch(0, (pointer(words, 2), source, target))

@compiled
def double(x):
    return 2 * x

def attempt(source, target):
    words = np.arange(20)
    try:
        run(words[8:12], source, target)
    except IndexError:
        return "refused"
    return double(words[10 + target])
"""

# Renames the internals that we use, in Numba's sources as they are imported.
OTHER_NUMBA = """
import re
from importlib.machinery import SourceFileLoader

RENAMED = r"get_call_template|load_overload|save_overload|no_cfunc_wrapper|no_cpython_wrapper"
get_code = SourceFileLoader.get_code

def renaming(loader, name):
    if name.startswith("numba.") and re.search(RENAMED, source := loader.get_source(name)):
        source = re.sub(RENAMED, r"other_\\g<0>", source)
        return compile(source, loader.path, "exec")
    return get_code(loader, name)

SourceFileLoader.get_code = renaming
"""


def run(directory, code, checks):
    (directory / "program.py").write_text(PROGRAM)
    env = os.environ | {"NUMBA_CACHE_DIR": str(directory), "NUMBA_BOUNDSCHECK": checks}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=env, cwd=directory, text=True).split()


def test_bounds_checks_cover_pointers_even_after_an_unchecked_run_was_cached(tmp_path):
    places = [(-2, 1), (1, -2), (-3, 0), (2, 0), (0, -3), (0, 2)]
    code = f"from program import attempt; print(*(attempt(*each) for each in {places}))"
    assert run(tmp_path, code, checks="0") == ["36", "42", "34", "44", "40", "40"]
    assert run(tmp_path, code, checks="1") == ["36", "42", *["refused"] * 4]


def test_other_internals_change_no_result_and_keep_the_cache(tmp_path):
    code = OTHER_NUMBA + (
        "from program import *\n"
        "assert not hasattr(get, 'get_call_template')\n"
        "print(attempt(-2, 1), len(run.stats.cache_hits), len(double.stats.cache_hits))"
    )
    assert run(tmp_path, code, checks="0") == ["36", "0", "0"]
    assert run(tmp_path, code, checks="0") == ["36", "1", "1"]
