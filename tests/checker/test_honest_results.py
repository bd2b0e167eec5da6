"""The checker accepts what `exact` returns, though it shares no code with it."""

import ast
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mflp_models import Instance
from mflp_solvers import checker, solve, verify

GLOBE = {"metric": "great-circle"}
SHAPES = {
    "line": lambda unit: Instance(unit[:, :1], 3),
    "five dimensions": lambda unit: Instance(unit[:, :5], 3),
    "projected": lambda unit: Instance(unit * 0.1 ** np.arange(8), 2),
    "one centre": lambda unit: Instance(unit, 1),
    "grid with repeats": lambda unit: Instance(np.floor(3 * unit[:, :2]), 3),
    "collinear": lambda unit: Instance(unit[:, :1] * [1e7, 2e7], 2),
    "far and narrow": lambda unit: Instance(1e7 + 1e-3 * unit[:, :2], 3),
    "uneven weights": lambda unit: Instance(unit[:, :2], 3, 10 ** (18 * unit[:, 2] - 9)),
    "zero weights": lambda unit: Instance(unit[:, :2], 2, np.arange(9) % 3),
    "existing": lambda unit: Instance(unit[:, :2], 4, existing=unit[:2, 1:3]),
    "all existing": lambda unit: Instance(unit[:, :2], 2, existing=unit[:2, 1:3]),
    "all existing, centimetres apart": lambda unit: Instance(
        50 + 1e-8 * unit[:, :2], 1, existing=[[50, 50]], **GLOBE
    ),
    "projected, heavy on an existing centre": lambda unit: Instance(
        unit, 3, [1e9] + [1e-9] * 8, existing=unit[:1]
    ),
    "a centre each": lambda unit: Instance(unit[:, :2], 9),
    "worldwide": lambda unit: Instance((unit[:, :2] - 0.5) * [360, 180], 2, **GLOBE),
    "polar": lambda unit: Instance(unit[:, :2].round(1) * [360, -1] + [0, 90], 2, **GLOBE),
    "antimeridian": lambda unit: Instance(unit[:, :2] + 179.5 * np.eye(2)[0], 2, **GLOBE),
    "metres apart": lambda unit: Instance(50 + 1e-4 * unit[:, :2], 3, unit="miles", **GLOBE),
}


@pytest.mark.parametrize("options", [{}, {"gap": 0, "time_limit": 0.5}, {"iterations": 1}])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_honest_result_passes(shape, options):
    instance = SHAPES[shape](np.random.default_rng(0).random((9, 8)))
    verdict = verify(instance, solve(instance, "exact", threads=1, **options))
    assert verdict.ok, verdict.message
    assert "is proven" in verdict.message


def test_the_checker_names_nothing_of_the_project_but_the_instance():
    imported = set()
    for file in Path(checker.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                module = "." * node.level + (node.module or "")
                imported |= {f"{module}:{alias.name}" for alias in node.names}
    ours = {name for name in imported if name.startswith((".", "mflp"))}
    # These state a problem and name its features. None of them measures or scores.
    stating = ("instance:", "features:", "kernel_cache:", "errors:", "distances:DistanceTable")
    assert "mflp_models.instance:Instance" in ours
    assert {name for name in ours if not name.partition(".")[2].startswith(stating)} == set()


def test_the_checker_loads_no_method_and_no_mip_solver():
    script = "import sys, mflp_solvers.checker; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "mflp_solvers.checker.ceiling" in loaded
    banned = ("highspy", "pyscipopt", "mflp_solvers.methods")
    assert [name for name in loaded if name.startswith(banned)] == []
