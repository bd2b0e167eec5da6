"""Each lesson runs as a user would run it, and what it claims is true."""

import json
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture
def lesson(tmp_path, monkeypatch, capsys):
    """Run a lesson in an empty folder, and return its variables and what it printed."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def run(name):
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert plt.imread(tmp_path / f"{name}.png").std() > 0
        return variables, capsys.readouterr().out

    yield run
    plt.close("all")


def test_kmeans_wins_on_squares_and_loses_on_distance(lesson):
    found, printed = lesson("why_not_kmeans")
    means, medians, optimum = found["means"], found["medians"], found["optimum"]
    assert np.sum(means.distances**2) < np.sum(optimum.distances**2)
    assert optimum.status == "optimal"
    assert means.cost >= medians.cost > 1.5 * optimum.cost
    assert found["cities"]["kmeans"].cost > 1.02 * found["cities"]["exact"].cost
    assert f"{optimum.cost:.1f}" in printed


def test_each_constant_steers_algorithm_3_as_the_lesson_says(lesson):
    found, printed = lesson("steering_algorithm3")
    costs = {rho: np.array([s.cost for s in run.history]) for rho, run in found["by_rho"].items()}
    assert costs[10].max() > costs[10][0]
    assert np.all(np.diff(costs["theorem"]) <= 0)
    assert costs["theorem"][-1] > 1.5 * costs[100][-1]

    assert found["shared"][0.1][-1] > found["shared"][1][-1] > found["shared"][30][-1] == 0
    assert found["moved"][0.1] > found["moved"][30] == 0
    assert found["off_mean"][10] < 1e-4 < 0.01 < found["off_mean"][0.1]

    fixed, tuned = found["excess"]["dca-paper"], list(found["excess"]["dca"].values())
    assert min(fixed[0.01], fixed[1000]) > 1.5 * fixed[1]
    assert tuned == pytest.approx([tuned[0]] * len(tuned), rel=1e-4)
    assert tuned[0] < min(fixed.values())
    assert f"{fixed[0.01]:.3f}" in printed


def test_the_big_m_bound_is_zero_and_the_lagrangian_one_meets_the_optimum(lesson):
    found, printed = lesson("weak_and_strong_bounds")
    optimum, bound = found["optimum"], found["bound"]
    assert found["big_m_bound"] == pytest.approx(0, abs=1e-6)
    assert found["shares"].max() < 0.99
    assert optimum.cost == pytest.approx(22.1352, abs=5e-5)  # the paper's Example 5.1
    assert 0.9 * optimum.cost < bound(found["flat_prices"]) < bound(found["best_prices"])
    assert bound(found["best_prices"]) == pytest.approx(optimum.cost, rel=2e-4)
    assert f"{optimum.lower_bound:.4f}" in printed


def test_dca_keeps_the_capacities_but_misses_the_proven_optimum(lesson):
    found, printed = lesson("dca_under_capacities")
    optimum, free = found["optimum"], found["free"]
    assert optimum.status == free.status == "optimal"
    assert free.loads.max() > 8
    for descent in found["descents"]:
        assert np.bincount(descent.assignment).max() <= 8
        assert descent.cost >= optimum.lower_bound > free.cost
    assert found["worst"].cost > 1.1 * optimum.cost
    assert found["passing"] > 0
    assert optimum.cost - found["held"].cost == pytest.approx(optimum.prices.max())
    assert optimum.prices.max() > 0
    assert f"{optimum.cost:.2f}" in printed


def test_each_of_four_plans_is_best_by_its_own_measure(lesson):
    found, printed = lesson("four_objectives")
    costs = np.array(list(found["measured"].values()))
    assert all(result.status == "optimal" for result in found["plans"].values())
    assert np.all(np.diag(costs) <= costs.min(axis=0) * (1 + 2e-4))
    assert np.all(costs.max(axis=0) > 1.02 * np.diag(costs))
    assert "longest trip" in printed


def test_lloyds_algorithm_ends_above_the_proven_least_squares(lesson):
    found, printed = lesson("kmeans_and_its_optimum")
    optimum, excess = found["optimum"], found["excess"]
    assert optimum.status == "optimal"
    assert 0 < excess.min() < np.median(excess)
    assert f"{np.median(excess):.1%}" in printed


def test_the_notebook_runs_and_shows_what_it_says(capsys):
    plt.switch_backend("agg")
    found = {}
    for cell in json.loads((EXAMPLES / "class.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), found)
    plt.close("all")
    assert "The same as the method's: True" in capsys.readouterr().out
    assert found["by_constants"]["the theorem's rho"].cost > 1.1 * found["optimum"].cost
    assert found["by_highs"].objective_bound < 0.7 * found["by_mflp"].objective_bound
    assert found["graded"]["mine"].gap > 0.05
    ends = np.abs([path[-1] for path in found["paths"]])
    assert ends == pytest.approx(np.array([[1, 0.5], [1, 0.5], [0, 0.5], [1, 0]]), abs=1e-6)
