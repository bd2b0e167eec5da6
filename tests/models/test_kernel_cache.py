"""Each case runs a small package of kernels in new processes, with a home of its own."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mflp_models
from mflp_models import kernel_cache

KERNELS = """
from mflp_models.kernel_cache import cached_njit
from ..steps import step

@cached_njit
def once(x):
    return step(x)

@cached_njit(nogil=True)
def twice(x):
    return step(step(x))
"""
STEPS = "import numba\n@numba.njit\ndef step(x):\n    return x + {}\n"
PROGRAM = """
import numba
from toy.inner.kernels import once, twice
print(once(0), twice(0), len(once.stats.cache_hits), repr(numba.config.CACHE_DIR))
"""


@pytest.fixture
def launch(tmp_path):
    (tmp_path / "toy/inner").mkdir(parents=True)
    (tmp_path / "toy/inner/kernels.py").write_text(KERNELS)
    (tmp_path / "toy/steps.py").write_text(STEPS.format(1))

    def run(program=PROGRAM, **variables):
        path = str(Path(mflp_models.__file__).parents[1])
        env = {"HOME": str(tmp_path / "home"), "PYTHONPATH": path} | variables
        command = [sys.executable, "-B", "-c", program]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return run


def test_kernels_are_kept_in_the_home_folder_until_a_helper_changes(launch, tmp_path):
    assert launch() == (["1", "2", "0", "''"], "")
    assert launch() == (["1", "2", "1", "''"], "")
    assert {path.suffix for path in (tmp_path / "toy").rglob("*.*")} == {".py"}
    (tmp_path / "toy/steps.py").write_text(STEPS.format(5))
    assert launch() == (["5", "10", "0", "''"], "")
    assert len(list((tmp_path / "home").rglob("kernels-*"))) == 2


def test_numba_cache_dir_is_honoured_and_a_damaged_cache_is_replaced(launch, tmp_path):
    chosen = tmp_path / "chosen"
    launch(NUMBA_CACHE_DIR=str(chosen))
    assert not (tmp_path / "home").exists()
    for file in chosen.rglob("*.nb[ic]"):
        file.write_bytes(file.read_bytes()[:30])
    assert launch(NUMBA_CACHE_DIR=str(chosen))[0][:3] == ["1", "2", "0"]
    assert all(file.stat().st_size > 30 for file in chosen.rglob("*.nb[ic]"))


def test_with_nothing_writable_it_compiles_and_says_so_once(launch, tmp_path):
    (tmp_path / "home").write_text("a file, in which not even root can make a folder")
    output, said = launch(NUMBA_CACHE_DIR=str(tmp_path / "home/cache"))
    assert output[:2] == ["1", "2"]
    assert said.count("NUMBA_CACHE_DIR") == len(said.splitlines()) == 1


@pytest.mark.parametrize(("days_apart", "kept"), [(1, kernel_cache.KEPT_CACHES - 1), (25, 2)])
def test_old_caches_are_cleared_and_nothing_else(tmp_path, monkeypatch, days_apart, kept):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    folders = [tmp_path / "mflp" / f"kernels-{age:032x}" for age in range(1, 10)]
    for age, folder in enumerate([*folders, tmp_path / "mflp/kernels-of-mine"], start=1):
        folder.mkdir(parents=True)
        os.utime(folder, (time.time() - age * days_apart * 86_400,) * 2)
    present = kernel_cache.cache_folder(tmp_path)
    assert set(present.parent.iterdir()) == {present, *folders[:kept], folder}


SUMS = """
from mflp_models.kernel_cache import cached_njit, uncached_njit

@uncached_njit(no_cpython_wrapper=True)
def total(values, first):
    found = 0.0
    for index in range(first, len(values)):
        found += values[index]
    return found

@cached_njit(fastmath=True)
def loosely(values):
    return total(values, 0) + total(values, 1)

@cached_njit
def strictly(values):
    return total(values, 0)
"""
SUMMING = """
import numpy as np
from toy.inner.sums import loosely, strictly, total
values = np.random.default_rng(0).lognormal(0, 3, 10_000)
print(loosely(values), strictly(values), np.cumsum(values)[-1], len(total.signatures))
"""


def test_a_helper_is_compiled_once_and_takes_no_rounding_from_its_first_caller(launch, tmp_path):
    (tmp_path / "toy/inner/sums.py").write_text(SUMS)
    (compiling, _), (loading, _) = launch(SUMMING), launch(SUMMING)
    assert compiling[1] == compiling[2]
    assert compiling[:3] == loading[:3]
    assert (compiling[3], loading[3]) == ("1", "0")


CALLING = """
from mflp_models.kernel_cache import uncached_njit
@uncached_njit
def callee(x):  # recursion keeps it from being inlined
    return 1 if x < 2 else callee(x - 1) * callee(x - 2) + x
caller = uncached_njit(lambda x: callee(x))
print(caller(3))
functions = caller.overloads[caller.signatures[0]].library.get_defined_functions()
print(*{function.linkage.name for function in functions if "6callee" in function.name})
"""


def test_a_kernel_calls_its_own_copy_of_another(launch):
    """A symbol that two kernels share leads to whichever code a process happened to load first."""
    assert launch(CALLING)[0] == ["6", "internal"]


def test_two_processes_do_not_compile_the_same_kernel(launch):
    program = "from toy.inner.kernels import once; once(0); print(len(once.stats.cache_misses))"
    with ThreadPoolExecutor(2) as pool:
        assert sorted(output for output, _ in pool.map(launch, [program] * 2)) == [["0"], ["1"]]
