"""The disk cache of compiled kernels, tried on a tiny package that is laid out as stats/ is."""

import os
import shutil
import subprocess
import sys

import pytest

from cutlens.stats.execution import compiling

pytestmark = pytest.mark.slow

CALLEE = """
from typing import NamedTuple
from tiny.execution.compiling import kernel

class Pair(NamedTuple):
    first: int
    second: int

def make_pair():
    return Pair(1, 2)

@kernel
def scaled(value):
    return 10 * value
"""
CALLER = """
from tiny.engine.callee import scaled
from tiny.execution.compiling import kernel

@kernel
def answer(pair):
    return scaled(pair.first)
"""
PROGRAM = """
from tiny.caller import answer
from tiny.engine.callee import make_pair
print(answer(make_pair()), "loaded" if answer.stats.cache_hits else "compiled")
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "tiny"
    for subfolder in (folder, folder / "engine", folder / "execution"):
        subfolder.mkdir()
        (subfolder / "__init__.py").touch()
    shutil.copy(compiling.__file__, folder / "execution")
    (folder / "engine" / "callee.py").write_text(CALLEE)
    (folder / "caller.py").write_text(CALLER)
    return folder


def run(package, preamble=""):
    """Call the kernel in a new process. Return its answer, and whether it was compiled or loaded."""
    command = [sys.executable, "-B", "-c", preamble + PROGRAM]
    variables = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    return subprocess.check_output(command, text=True, cwd=package.parent, env=variables).strip()


def cache_files(package):
    return set(package.rglob("*.nb[ic]"))


def test_a_change_in_another_file_is_compiled_in_and_the_old_files_go(package):
    assert run(package) == "10 compiled"
    assert run(package) == "10 loaded"
    old_files = cache_files(package)

    (package / "engine" / "callee.py").write_text(CALLEE.replace("10 * value", "20 * value"))
    assert run(package) == "20 compiled"
    assert len(cache_files(package)) == len(old_files)
    assert not cache_files(package) & old_files


def test_a_cache_that_names_a_class_which_has_gone_is_not_opened(package):
    run(package)
    (package / "engine" / "callee.py").write_text(CALLEE.replace("Pair", "Couple"))
    assert run(package) == "10 compiled"


def test_nothing_is_cached_by_a_numba_that_leaves_the_digest_out_of_its_file_names(package):
    preamble = "from numba.core.caching import CacheImpl\nCacheImpl.filename_base = 'other'"
    assert run(package, preamble) == "10 compiled"
    assert not cache_files(package)


def test_a_function_outside_the_digest_is_not_cached():
    assert compiling.kernel(lambda value: value).stats.cache_path is None
