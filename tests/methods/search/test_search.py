import numpy as np
import pytest
from enumeration import optimal_cost

from mflp_models import Instance, read_instance, total_cost
from mflp_solvers import solve
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.heuristics.starts import seed_centers
from mflp_solvers.methods.problem.scaled import ScaledProblem
from mflp_solvers.methods.search.plain.layout import Layout
from mflp_solvers.methods.search.plain.walk import walk


def worldwide(rng, n):
    return np.column_stack(
        [rng.uniform(-180, 180, n), np.degrees(np.arcsin(rng.uniform(-1, 1, n)))]
    )


def villages(count, size):
    """Return rings that lie far apart, and their middles, which are the optimal centres."""
    rng = np.random.default_rng(0)
    side = int(count**0.5) + 1
    middles = 100.0 * np.indices((side, side)).reshape(2, -1).T[:count] + rng.random((count, 2))
    turns = np.arange(size) * 2 * np.pi / size
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    return (middles[:, None] + ring).reshape(-1, 2), middles


@pytest.mark.parametrize("seed", range(24))
def test_it_finds_the_enumerated_optimum(seed):
    rng = np.random.default_rng(seed)
    n, k, on_globe = rng.integers(5, 8), int(rng.integers(1, 5)), seed % 6 == 0
    places = worldwide(rng, n + 2) if on_globe else rng.normal(size=(n + 2, seed % 6))
    instance = Instance(
        places[:n] if seed % 5 else places[:n].round(),
        k,
        10 ** rng.uniform(-(seed % 4), 0, n),
        existing=places[n : n + min(k - 1, rng.integers(3))],
        metric="great-circle" if on_globe else "euclidean",
    )
    assert solve(instance, "search", seed=seed).cost <= optimal_cost(instance) * (1 + 1e-7)


def test_it_finds_a_centre_that_no_descent_from_a_point_reaches():
    # A centre on a corner is farther from the other corners than the existing centre is.
    instance = Instance(np.eye(3), 2, existing=[[-0.28, -0.28, -0.28]])
    assert solve(instance, "search").cost == pytest.approx(optimal_cost(instance))
    assert solve(instance, "cooper").cost > 1.02 * optimal_cost(instance)


@pytest.mark.parametrize(
    ("name", "k", "published"), [("p654.tsp", 20, 63389.02384), ("p654.tsp", 50, 29338.01064)]
)
def test_it_stops_by_itself_at_taillards_best_known_cost(data_dir, name, k, published):
    result = solve(read_instance(data_dir / name, k), "search")
    assert result.stop_reason == "converged"
    assert result.cost == pytest.approx(published, rel=1e-6)


@pytest.mark.parametrize(
    ("count", "size", "iterations"),
    [
        pytest.param(40, 6, 2, id="few"),
        pytest.param(210, 4, 5, id="regions"),
        pytest.param(12, 2500, 1, id="stand-ins"),
        pytest.param(210, 120, 3, id="large-regions"),
    ],
)
def test_centres_travel_from_a_crowded_village_to_where_they_are_needed(count, size, iterations):
    points, middles = villages(count, size)
    start = middles.copy()
    start[:4] = points[-2 * size : -2 * size + 4]
    instance = Instance(points, count, existing=middles[-1:])
    result = solve(instance, "search", start=start[:-1], iterations=iterations)
    assert result.cost == pytest.approx(len(points), rel=1e-4)
    assert result.centers[0].tolist() == middles[-1].tolist()


@pytest.mark.parametrize(("n", "k", "dimension"), [(700, 230, 2), (25_000, 5, 2), (150, 9, 6)])
def test_every_kind_of_search_is_the_same_on_any_number_of_threads(n, k, dimension):
    instance = Instance(np.random.default_rng(0).random((n, dimension)), k)
    one, three = (solve(instance, "search", threads=count, iterations=3) for count in (1, 3))
    assert one.centers.tolist() == three.centers.tolist()
    assert one.stop_reason == "iteration_limit"
    # A cost on stand-ins or regions, if reported as a true one, would undercut the result.
    assert one.trace[-1].cost == pytest.approx(one.cost, rel=1e-9)
    again = solve(instance, "search", start=one.centers, seed=1, iterations=1)
    assert again.cost <= one.cost * (1 + 1e-12)


def test_the_search_by_regions_stops_by_itself():
    points, _ = villages(205, 2)
    result = solve(Instance(points[:206], 205), "search")
    assert (result.stop_reason, result.cost) == ("converged", pytest.approx(2))


def test_more_rounds_never_cost_more():
    instance = Instance(np.random.default_rng(0).random((600, 2)), 50)
    costs = [solve(instance, "search", iterations=count).cost for count in (1, 2, 4)]
    assert costs[2] <= costs[1] <= costs[0] < 0.99 * solve(instance, "cooper").cost


@pytest.mark.parametrize("dimension", [1, 2, 4, "sphere"])
def test_local_repairs_leave_every_point_at_its_nearest_centre(dimension):
    rng = np.random.default_rng(0)
    on_globe = dimension == "sphere"
    places = worldwide(rng, 503) if on_globe else rng.normal(size=(503, dimension))
    metric = "great-circle" if on_globe else "euclidean"
    instance = Instance(places[3:], 30, rng.lognormal(size=500), existing=places[:3], metric=metric)
    problem = ScaledProblem.from_instance(instance)
    start, donor = seed_centers(problem, rng), seed_centers(problem, rng)
    layout = Layout.of(problem, start, rng)
    walk(layout, donor[None], Run(RunOptions.checked()))
    true_cost = total_cost(instance, problem.to_input(layout.centers))
    assert layout.cost * problem.cost_scale == pytest.approx(true_cost, rel=1e-10)
    assert layout.cost < problem.cost(start)
    assert layout.centers[:3].tolist() == problem.existing.tolist()
