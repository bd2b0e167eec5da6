"""`exact` at sites on cases too large to enumerate: against HiGHS, and against published optima."""

import numpy as np
import pytest

from mflp_models import Instance, read_instance
from mflp_solvers import solve, verify


def proved(instance, **options):
    result = solve(instance, threads=1, time_limit=600, **options)
    assert result.status == "optimal"
    assert verify(instance, result, require_proof=True).ok
    return result


@pytest.mark.parametrize(
    ("k", "settings"),
    [
        (4, {}),
        (None, {"opening_cost": 90}),
        (4, {"capacity": 34, "split": True}),
        (4, {"capacity": 34}),
        (None, {"capacity": 40, "opening_cost": 90}),
    ],
)
def test_branching_reaches_the_optimum_of_highs(k, settings):
    branched = 0
    for seed in range(3):  # A table without geometry leaves a wide gap at the root.
        rng = np.random.default_rng(seed)
        loads = {"loads": rng.permutation(np.arange(25) % 9 + 1)} if "capacity" in settings else {}
        instance = Instance.from_distances(rng.integers(0, 100, (25, 14)), k, **loads, **settings)
        result, highs = proved(instance, gap=1e-6), solve(instance, "mip", gap=1e-6, threads=1)
        assert highs.status == "optimal"
        assert result.cost == pytest.approx(highs.cost, rel=2e-6)
        assert result.lower_bound <= highs.cost * (1 + 1e-9)
        branched += "branching" in result.bound_source
    assert branched


@pytest.mark.parametrize("rounding", [None, "down", "nearest"])
@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_skipping_far_blocks_of_points_changes_nothing(metric, rounding):
    rng = np.random.default_rng(1)
    points, weights = rng.uniform(-60, 60, (400, 2)), rng.integers(0, 5, 400)
    placed = Instance(points, 9, weights, sites=points[:60] + 1, metric=metric, rounding=rounding)
    tabled = Instance.from_distances(placed.site_distances(), 9, weights)
    assert proved(placed, gap=1e-6).cost == pytest.approx(proved(tabled, gap=1e-6).cost, rel=1e-6)


@pytest.mark.parametrize(
    ("file", "settings", "optimum"),
    [
        ("pmed/pmed6.txt", {}, 7824),
        ("pmed/pmed15.txt", {}, 1729),
        ("cap/cap131.txt", {"capacity": "none"}, 793439.562),
        ("cap/cap44.txt", {"split": True}, 1235500.450),
        ("cap/cap124.txt", {"split": True}, 946051.325),
        ("pmedcap/pmedcap01.txt", {"rounding": "down"}, 713),
        ("lorena/SJC1.dat", {}, 17288.99),
        ("rl1304.tsp", {"k": 50, "sites": "points", "rounding": "down"}, 795012),
    ],
)
def test_published_optima_are_proved(data_dir, file, settings, optimum):
    result = proved(read_instance(data_dir / file, **settings), gap=1e-6)
    assert result.cost == pytest.approx(optimum, rel=1e-6)
    assert result.lower_bound <= optimum + 0.01


@pytest.mark.parametrize("split", [False, True])
def test_existing_centres_keep_their_order_through_rounding(split):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        rules = {"loads": rng.integers(1, 9, 30), "capacity": 36, "split": split}
        instance = Instance.from_distances(rng.random((30, 20)), 5, existing=[7, 2], **rules)
        assert proved(instance, gap=1e-2).sites[:2].tolist() == [7, 2]
