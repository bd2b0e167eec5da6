"""Performance profiles, against values worked out from the definition."""

import io

import numpy as np
import pytest
from matplotlib.image import imread

from mflp_solvers.studies import Study
from mflp_solvers.studies.plot import profiles_png
from mflp_solvers.studies.profiles import performance_profiles
from mflp_solvers.studies.rows import Row, graded


def rows_of(*problems):
    """Each problem maps a method to (cost, seconds), or to the status of an unfinished run."""
    return [
        Row(f"p{number}", 2, method, 0, run)
        if isinstance(run, str)
        else Row(f"p{number}", 2, method, 0, "feasible", cost=run[0], seconds=run[1])
        for number, problem in enumerate(problems)
        for method, run in problem.items()
    ]


def test_profiles_follow_the_definition():
    costs, seconds = np.random.default_rng(0).uniform(1, 2, (2, 30, 3))
    rows = rows_of(*({"abc"[m]: (costs[p, m], seconds[p, m]) for m in range(3)} for p in range(30)))
    profiles = performance_profiles(rows, tolerance=0.3)
    seconds[costs > 1.3 * costs.min(axis=1, keepdims=True)] = np.inf
    for curves, values in ((profiles.cost, costs), (profiles.time, seconds)):
        for method, ratios in zip("abc", values.T / values.min(axis=1), strict=True):
            assert curves[method][-1].share == np.isfinite(ratios).mean()
            for ratio, share in curves[method]:
                assert share == (ratios <= ratio).mean()


def test_a_tie_is_a_win_for_both():
    profiles = performance_profiles(rows_of({"a": (7, 0), "b": (7 + 1e-9, 0.0004)}), 0)
    assert profiles.cost == profiles.time == {"a": [(1, 1)], "b": [(1, 1)]}


def test_only_zero_matches_a_cost_of_zero():
    rows = rows_of({"a": (0, 2), "b": (0, 4), "c": (1e-9, 1)})
    profiles = performance_profiles(rows, 0.01)
    assert profiles.cost == {"a": [(1, 1)], "b": [(1, 1)], "c": [(1, 0)]}
    assert profiles.time == {"a": [(1, 1)], "b": [(1, 0), (2, 1)], "c": [(1, 0)]}
    assert [row.excess for row in graded(rows)] == [0, 0, None]
    assert Study(tuple(graded(rows)), 0, False, 0.01).table().rows[2][5] == "inf%"


def test_a_failure_counts_against_its_method_alone():
    rows = rows_of(
        {"a": (1, 1), "b": "failed"},
        {"a": (3, 1), "b": (2, 1)},
        {"a": "failed", "b": "failed"},
        {"a": (1, 1), "b": "pending"},
    )
    profiles = performance_profiles(rows, np.inf)
    assert profiles.problems == 2
    assert profiles.cost == {"a": [(1, 0.5), (1.5, 1)], "b": [(1, 0.5)]}
    assert profiles.time == {"a": [(1, 1)], "b": [(1, 0.5)]}


def test_runs_are_graded_against_the_best_of_any_seed_and_method():
    rows = graded(
        [
            Row("p", 2, "a", 0, "feasible", cost=10, lower_bound=6),
            Row("p", 2, "b", 1, "feasible", cost=8),
            Row("p", 3, "b", 1, "feasible", cost=5),
        ]
    )
    assert [(row.excess, row.study_gap) for row in rows] == [(0.25, 0.4), (0, 0.25), (0, None)]


@pytest.mark.parametrize(
    "problem", [{"a": "failed"}, {"a": (0, 0)}, {r"$\nonsense$": (1e-90, 1), "_b": (1e90, 1e5)}]
)
def test_extreme_profiles_and_odd_labels_are_drawn(problem):
    picture = imread(io.BytesIO(profiles_png(performance_profiles(rows_of(problem), 0.01))))
    assert picture.std() > 0
