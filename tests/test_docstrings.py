"""Every example in a docstring gives what it shows."""

import doctest
import importlib
from pathlib import Path

import pytest

import mflp_models
import mflp_solvers


def modules_with_examples():
    for package in (mflp_models, mflp_solvers):
        folder = Path(package.__file__).parent
        for path in sorted(folder.rglob("*.py")):
            if ">>> " in path.read_text("utf-8"):
                parts = path.relative_to(folder).with_suffix("").parts
                yield ".".join([package.__name__, *parts]).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_in_a_module(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assumed = {"Instance": mflp_models.Instance, "solve": mflp_solvers.solve}
    module = importlib.import_module(name)
    assert doctest.testmod(module, extraglobs=assumed, verbose=False).failed == 0
