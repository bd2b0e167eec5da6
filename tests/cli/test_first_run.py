"""The second compiler, and `mflp warm-up`."""

import json
import os
import subprocess
import sys

import pytest

from mflp_solvers.cli.first_run import every_kind, second_process
from mflp_solvers.core.samples import Kind

REHEARSAL = """
import json, sys
from mflp_solvers.cli.first_run.rehearsal import Kind, rehearse
for kind in json.loads(sys.argv[1]):
    calls, results = rehearse(Kind(*kind), ["exact"])
    assert len(results) == 1, kind
    assert not any(kernel.signatures for kernel, _ in calls), kind
    assert any(".pricing." in kernel.py_func.__module__ for kernel, _ in calls), kind
"""


@pytest.mark.parametrize(
    ("flags", "kind"),
    [
        ("", Kind()),
        ("--threads 1", None),
        ("--capacity 9", Kind(capacity=True)),
        ("--sites points", Kind(sites="places")),
    ],
)
def test_a_second_compiler_is_ready_for_the_kind_of_problem(mflp, monkeypatch, flags, kind):
    made, original = [], second_process._SecondCompiler
    monkeypatch.setattr("mflp_solvers.core.options._cores", lambda: 2)
    monkeypatch.setattr(
        second_process, "_SecondCompiler", lambda *given: made.append(given) or original(*given)
    )
    mflp(f"solve paper14 --method cooper {flags}")
    assert made == ([("rehearsal", (json.dumps(kind), "cooper"))] if kind else [])


def test_a_rehearsal_reaches_the_bound_and_compiles_nothing():
    kinds = [Kind(), Kind(capacity=True), Kind(sites="sparse", capacity=True)]
    subprocess.run([sys.executable, "-c", REHEARSAL, json.dumps(kinds)], check=True)


def test_each_sample_is_of_its_kind():
    for kind, _, _ in every_kind.SAMPLES:
        assert Kind.of(kind.sample(20, 3))[1:] == kind[1:]


def test_warm_up_names_the_cache_or_refuses_one_that_cannot_be_written(mflp, monkeypatch, tmp_path):
    monkeypatch.setattr(every_kind, "instances", lambda: [Kind().sample(5, 2)])
    assert str(second_process.kernels_folder()) in mflp("warm-up --threads 1").stderr
    monkeypatch.setattr(second_process, "kernels_folder", lambda: tmp_path / "missing")
    assert "NUMBA_CACHE_DIR" in mflp("warm-up", status=2).stderr


EVERY_KERNEL = """
import gc, importlib, pkgutil
import mflp_solvers.checker, mflp_solvers.methods
from mflp_models.kernel_cache import _CachedKernel
from mflp_solvers.cli.first_run.every_kind import compile_for, instances
compile_for(instances())
for package in (mflp_solvers.checker, mflp_solvers.methods):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
for kernel in gc.get_objects():
    if type(kernel) is _CachedKernel and not kernel.signatures:
        print(kernel.py_func.__module__, kernel.py_func.__qualname__)
"""


@pytest.mark.skipif("MFLP_WARM_UP" not in os.environ, reason="it is long; set MFLP_WARM_UP")
def test_warm_up_reaches_every_kernel(tmp_path):
    """The cache is empty, since a kernel that is loaded does not load those that it calls."""
    empty = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", EVERY_KERNEL], env=empty, text=True) == ""
