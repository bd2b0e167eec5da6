"""`cooper`, `dca` and `search` under capacities and distance limits."""

import itertools

import numpy as np
import pytest
from allocation_cases import reference_cost
from scipy.optimize import minimize

from mflp_models import InputError, Instance, read_instance
from mflp_solvers import solve

METHODS = ["cooper", "dca", "search"]
each_method = pytest.mark.parametrize("method", METHODS)


def mixed_instance(seed, most_points):
    """Return an instance with repeated rows, zeros, and any mixture of constraints."""
    rng = np.random.default_rng(seed)
    n, on_globe = rng.integers(3, most_points + 1), rng.random() < 0.3
    k = int(rng.integers(1, min(n, 3 + n // 8) + 1))
    points = rng.integers(0, 12, (n, 2 if on_globe else rng.integers(1, 4))).astype(float)
    settings = {"weights": rng.integers(0, 5, n) + (np.arange(n) == 0)}
    settings["existing"] = points[: rng.choice([0, 0, 1, k], p=[0.3, 0.3, 0.3, 0.1])] + seed % 2
    if on_globe:
        settings["metric"] = "great-circle"
    if rng.random() < 0.5:
        settings["max_distance"] = rng.uniform(5, 11) / k**0.5 * (111 if on_globe else 1)
    if "max_distance" not in settings or rng.random() < 0.6:
        loads = rng.integers(0, 7, n) * rng.choice([1, 0.37]) + (np.arange(n) == 0)
        sizes = rng.uniform(0.6, 1.4, k) if rng.random() < 0.5 else np.ones(k)
        capacity = sizes / sizes.sum() * loads.sum() * rng.uniform(1, 1.4)
        settings |= {"loads": loads, "capacity": capacity, "split": bool(rng.random() < 0.3)}
    return Instance(points, k, **settings)


def cost_table(instance, centers):
    distances = instance.geometry.between(instance.points[:, None], centers)
    beyond = distances > (instance.max_distance or np.inf) * (1 + 1e-9)
    return np.where(beyond, np.inf, instance.weights[:, None] * distances)


def capacities(instance):
    return np.full(instance.k, np.inf) if instance.capacity is None else instance.capacity


def one_center_cost(instance, rows):
    """Return the cost of some place that reaches these points: the best that SLSQP finds."""
    points, limit = instance.points[rows], instance.max_distance or 1e9

    def distances(place):
        return instance.geometry.between(points, place)

    scale = 111 if instance.on_globe else 1
    found = minimize(
        lambda place: instance.weights[rows] @ distances(place) / scale,
        points.mean(axis=0) + 0.01,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: (limit * (1 - 1e-6) - distances(x)) / scale},
        options={"maxiter": 25},
    )
    return cost_table(instance, np.vstack([points, found.x]))[rows].sum(axis=0).min()


def enumerated_cost(instance):
    """Return the cost of the best undivided solution over all assignments, or inf."""
    n, k, fixed = instance.n, instance.k, len(instance.existing)
    to_existing, known, best = cost_table(instance, instance.existing), {(): 0.0}, np.inf
    for labels in map(np.array, itertools.product(range(k), repeat=n)):
        if (np.bincount(labels, instance.loads, k) <= capacities(instance) * (1 + 1e-10)).all():
            cost = sum(to_existing[labels == center, center].sum() for center in range(fixed))
            for center in range(fixed, k):
                rows = tuple(np.flatnonzero(labels == center))
                if rows not in known:
                    known[rows] = one_center_cost(instance, list(rows))
                cost += known[rows]
            best = min(best, cost)
    return best


def test_search_matches_enumeration_and_every_verdict_is_right():
    statuses = []
    for seed in range(60):
        instance = mixed_instance(seed, 5)
        result, expected = solve(instance, "search"), enumerated_cost(instance)
        assert result.cost <= expected * (1 + 1e-6) + 1e-9, seed
        assert instance.split or expected > 1e300 or result.cost >= expected * (1 - 1e-2), seed
        statuses.append(result.status)
    assert statuses.count("feasible") > 20 and statuses.count("infeasible") > 5


@each_method
def test_solutions_keep_every_constraint_and_are_allocated_well(method, caplog):
    solved = 0
    for seed in range(100, 130):
        instance = mixed_instance(seed, 25)
        result = solve(instance, method, iterations=2 if method == "search" else None)
        if result.has_solution:
            shares, costs = result.shares.toarray(), cost_table(instance, result.centers)
            assert (instance.loads @ shares <= capacities(instance) * (1 + 1e-9)).all()
            assert result.cost == pytest.approx(costs[shares > 0] @ shares[shares > 0])
            assert (result.centers[: len(instance.existing)] == instance.existing).all()
            assert all(step.cost >= result.cost * (1 - 1e-9) for step in result.trace)
            best = reference_cost(costs, instance.loads, capacities(instance), instance.split)
            assert result.cost <= best * (1.05 if method != "search" else 1.0001) + 1e-9, seed
            solved += 1
    assert solved >= 15 and "Internal error" not in caplog.text


@each_method
def test_repeated_rows_stay_apart_and_weightless_ones_are_reached(method):
    twins = Instance([[0, 0], [0, 0], [4, 0]], 2, capacity=[1, 2], existing=[[0, 0]])
    assert solve(twins, method, start=[[4, 0]]).cost == pytest.approx(4)
    faint = Instance([[0, 0], [10, 0]], 1, [1, 0], max_distance=6)
    assert solve(faint, method).cost == pytest.approx(4)


@each_method
def test_a_heavy_point_is_shared_only_if_split(method):
    instance = Instance([[0, 0], [3, 0]], 3, [5, 1], capacity=2, split=True)
    result = solve(instance, method)
    assert result.cost == pytest.approx(3) and result.loads == pytest.approx([2, 2, 2])
    assert solve(instance.replace(k=2, capacity=4, split=False), method).status == "infeasible"


@each_method
def test_no_method_ends_worse_than_its_start_or_depends_on_threads(method):
    rng = np.random.default_rng(0)
    loads = rng.integers(1, 9, 60)
    instance = Instance(rng.random((60, 2)), 6, loads=loads, capacity=loads.sum() / 5.8)
    start = solve(instance, "search", iterations=2).centers
    for limits in ({"iterations": 1}, {"time_limit": 0}):
        result = solve(instance, method, start=start, **limits)
        assert result.cost <= result.start_cost * (1 + 1e-12)
    one, two = (solve(instance, method, iterations=3, threads=count) for count in (1, 2))
    assert one.cost == two.cost and one.stop_reason in ("iteration_limit", "converged")


@each_method
def test_there_is_a_first_solution_even_without_time(method, monkeypatch):
    monkeypatch.setattr("mflp_solvers.methods.allocation.transport._WORK_PER_CALL", 1)
    rng = np.random.default_rng(0)
    loads = rng.random(300)
    instance = Instance(rng.random((300, 2)), 6, loads=loads, capacity=loads.sum() / 5.9)
    result = solve(instance, method, time_limit=0)
    assert result.has_solution and result.stop_reason == "time_limit"


@each_method
def test_a_limit_that_nothing_meets_is_unknown_unless_that_is_evident(method):
    triangle = Instance([[0, 0], [2, 0], [1, 3**0.5]], 1, max_distance=1.1)  # needs 1.155
    result = solve(triangle, method)
    assert (result.status, result.cost, len(result.centers)) == ("unknown", np.inf, 0)


@each_method
@pytest.mark.parametrize("metric, limit", [("euclidean", 1.1), ("great-circle", 122)])
def test_an_unknown_result_names_a_limit_that_can_be_met(method, metric, limit):
    triangle = Instance([[0, 0], [2, 0], [1, 3**0.5]], 1, max_distance=limit, metric=metric)
    enough = float(solve(triangle, method).notes[-1].split()[-1].rstrip("."))
    assert limit < enough < 1.2 * limit
    assert solve(triangle.replace(max_distance=enough), method).has_solution


@each_method
def test_a_cover_of_the_cities_is_found(method):
    instance = read_instance("us-cities", 12).replace(max_distance=900)
    result = solve(instance, method, iterations=1 if method == "search" else None)
    assert result.distances.max() == pytest.approx(900, rel=1e-6)


def test_search_gives_each_capacity_the_group_that_it_fits():
    rng, sizes = np.random.default_rng(0), [3, 12, 6, 20, 9]
    points = np.repeat(100 * np.eye(5), sizes, axis=0) + rng.random((50, 5))
    free = solve(Instance(points, 5), "search")
    result = solve(Instance(points, 5, capacity=sizes[::-1]), "search", start=free.centers)
    assert result.start_cost > 2 * free.cost and result.cost == pytest.approx(free.cost)


@pytest.mark.parametrize("method", ["dca", "search"])
def test_merged_points_lead_to_as_good_an_answer(method):
    rng = np.random.default_rng(1)
    loads = rng.random(9_000)
    instance = Instance(rng.normal(size=(9_000, 2)), 4, loads, capacity=loads.sum() / 3.99)
    plain = solve(instance, "cooper")
    assert solve(instance, method, iterations=2 if method == "search" else None).cost <= (
        plain.cost * 1.002
    )


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_each_step_of_dca_descends_with_the_best_u(metric):
    points = np.random.default_rng(2).normal(size=(40, 2)) * 10
    instance = Instance(points, 4, capacity=10, metric=metric)
    steps = solve(instance, "dca", history=True, restarts=1).history
    assert len({step.mu for step in steps}) > 2
    for before, after in itertools.pairwise(steps):
        assert before.mu != after.mu or after.objective <= before.objective * (1 + 1e-12)
    for step in steps[::4]:
        r, mu = cost_table(instance, step.centers), step.mu
        smoothed = np.where(r < mu, r**2 / (2 * mu), r - mu / 2)
        least = reference_cost(smoothed, instance.loads, instance.capacity, split=True)
        assert step.objective == pytest.approx(least) == (step.shares.T * smoothed).sum()


@pytest.mark.parametrize(
    "name, k, capacity, cost", [("eil51", 5, 11, 553.1812), ("p654", 10, 66, 164717.1403)]
)
def test_search_reaches_the_reference_costs(data_dir, name, k, capacity, cost):
    instance = read_instance(data_dir / f"{name}.tsp", k).replace(capacity=capacity)
    assert solve(instance, "search", iterations=5).cost == pytest.approx(cost, rel=1e-4)


def test_what_cannot_be_done_is_refused():
    instance = Instance(np.arange(20_000), 6_000, capacity=4)
    with pytest.raises(InputError, match="20,000 points with 6,000 centres"):
        solve(instance, "dca")
    for method in ("kmeans", "dca-paper"):
        with pytest.raises(InputError, match="knows no capacities"):
            solve(instance, method)


def test_existing_centres_with_a_tenth_to_spare_are_allocated_optimally(data_dir):
    centers = [
        [1102.5, 4520.961538461539], [5833.986486486487, 4510.202702702703],
        [5825.1237623762345, 2623.638613861387], [1091.3556338028125, 2452.306338028171],
        [4243.2, 3639.1], [5829.276315789474, 2000.0657894736828], [5834.85, 5114.8],
        [1074.4852941176441, 5123.3088235294135], [2747.8125, 4605.625],
        [1356.9827586206884, 3673.8793103448274],
    ]  # fmt: skip
    instance = read_instance(data_dir / "p654.tsp", k=10).replace(existing=centers, capacity=72)
    costs = np.linalg.norm(instance.points[:, None] - instance.existing, axis=2)
    result = solve(instance, iterations=50)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(reference_cost(costs, np.ones(654), [72] * 10, split=True))


@pytest.mark.parametrize("method", ["cooper", "dca"])
@pytest.mark.parametrize("side", [3, 5])
def test_a_limit_that_a_square_grid_just_meets_is_met_from_the_start(method, side):
    points = np.random.default_rng(side).random((8_000, 2))
    instance = Instance(points, side**2, max_distance=0.5**0.5 / side)
    result = solve(instance, method, iterations=1, seed=side)
    assert result.has_solution


def test_many_tight_capacities_have_a_solution_when_the_time_is_up():
    rng = np.random.default_rng(0)
    points = rng.random((20, 2))[rng.integers(20, size=6_000)] + rng.normal(0, 0.02, (6_000, 2))
    loads = rng.lognormal(0, 0.7, 6_000)
    instance = Instance(points, 350, loads, capacity=1.03 * loads.sum() / 350)
    assert solve(instance, "cooper", time_limit=0).has_solution
