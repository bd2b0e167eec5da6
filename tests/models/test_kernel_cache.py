"""Each case runs a small package of kernels in new processes, with a home of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mflp_models
from mflp_models import kernel_cache
from mflp_models.leftovers import remove_leftover_caches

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

    def run(**variables):
        path = str(Path(mflp_models.__file__).parents[1])
        env = {"HOME": str(tmp_path / "home"), "PYTHONPATH": path} | variables
        command = [sys.executable, "-B", "-c", PROGRAM]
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


@pytest.mark.parametrize("own_file", [False, True])
def test_what_the_first_release_left_in_site_packages_goes(tmp_path, monkeypatch, own_file):
    for name in ("exact/__pycache__/pool.fill-9.py311.nbi", "dca/__pycache__/a.b-1.py311.1.nbc"):
        (tmp_path / "mflp_solvers" / name).parent.mkdir(parents=True)
        (tmp_path / "mflp_solvers" / name).touch()
    if own_file:
        (tmp_path / "mflp_solvers/dca/notes.txt").touch()
    monkeypatch.syspath_prepend(tmp_path)
    remove_leftover_caches()
    left = [path.name for path in tmp_path.rglob("*")]
    assert left == (["mflp_solvers", "dca", "notes.txt"] if own_file else [])
