"""A cached kernel must never outlive a source that it was compiled from."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import ratewise_gp
from ratewise_gp.compiling.cache import sources_of

ENGINE = Path(ratewise_gp.__file__).parent

# Python's own account of what each module needs: import it afresh, and see what was loaded.
LIST_LOADED = """
import importlib, json, sys
for module in sys.argv[1:]:
    for name in [name for name in sys.modules if name.startswith("ratewise_gp")]:
        del sys.modules[name]
    importlib.import_module(module)
    names = [name for name in sys.modules if name.startswith("ratewise_gp.")]
    print(json.dumps([sys.modules[name].__file__ for name in names]))
"""


def python(*arguments, **settings):
    command = [sys.executable, "-c", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, **settings)


def test_every_module_that_a_kernel_could_draw_on_is_watched():
    files = [f for f in ENGINE.rglob("*.py") if re.search(r"^@\w*kernel$", f.read_text(), re.M)]
    assert ENGINE / "push" / "running" / "kernels.py" in files
    modules = [".".join(f.relative_to(ENGINE.parent).with_suffix("").parts) for f in files]
    listed = python(LIST_LOADED, *modules, cwd=ENGINE.parent).stdout.splitlines()
    for file, line in zip(files, listed, strict=True):
        # Python also runs the packages that the file itself lies in. They hand it nothing.
        loaded = set(map(Path, json.loads(line))) - {up / "__init__.py" for up in file.parents}
        assert loaded - set(sources_of(file)) == set(), file


def test_a_kernel_is_compiled_again_only_when_a_source_of_it_changes(tmp_path):
    copy = tmp_path / "ratewise_gp"
    shutil.copytree(ENGINE / "compiling", copy / "compiling")
    (copy / "__init__.py").touch()
    (copy / "far.py").write_text("ANSWER = 1\n")
    (copy / "near.py").write_text("from ratewise_gp.far import ANSWER\n")
    (copy / "own.py").write_text(
        "from ratewise_gp import near\n"
        "from ratewise_gp.compiling.jit import kernel\n"
        "@kernel\n"
        "def answer():\n"
        "    return near.ANSWER\n"
    )

    def answer_and_whether_compiled():
        done = python("from ratewise_gp.own import answer; print(answer())", cwd=tmp_path)
        return int(done.stdout), "Compiling" in done.stderr

    assert answer_and_whether_compiled() == (1, True)
    (copy / "unrelated.py").write_text("ANSWER = 3\n")
    assert answer_and_whether_compiled() == (1, False)
    (copy / "far.py").write_text("ANSWER = 22\n")
    assert answer_and_whether_compiled() == (22, True)
    for pattern in ("*.nbc", "*.nbi"):
        [file] = copy.rglob(pattern)
        file.write_bytes(file.read_bytes()[:40])
        assert answer_and_whether_compiled() == (22, True)
    assert answer_and_whether_compiled() == (22, False)


def test_code_of_earlier_sources_is_not_taken_when_saving_fails(tmp_path):
    """Numba writes its index first, and would then find the older code under the same number."""
    copy = tmp_path / "ratewise_gp"
    shutil.copytree(ENGINE / "compiling", copy / "compiling")
    (copy / "__init__.py").touch()
    kernel = "from ratewise_gp.compiling.jit import kernel\n@kernel\ndef answer():\n    return {}\n"
    ask = "from ratewise_gp.asked import answer; print(answer())"
    room_for_the_index = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000));"
    (copy / "asked.py").write_text(kernel.format(1))
    assert python(ask, cwd=tmp_path).stdout == "1\n"
    (copy / "asked.py").write_text(kernel.format(22))
    assert python(room_for_the_index + ask, cwd=tmp_path).stdout == "22\n"
    assert python(ask, cwd=tmp_path).stdout == "22\n"
