"""The longest trip and the fewest centres, against enumeration and known answers."""

import itertools
import math
import threading

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array

from mflp_models import InputError, Instance, read_instance
from mflp_solvers import solve, verify
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.reductions.covering.set_cover import reduced, swap_search, undominated


def proved(instance, **options):
    result = solve(instance, threads=1, iterations=200, time_limit=math.inf, **options)
    verdict = verify(instance, result, require_proof=True)
    assert verdict.ok, verdict.message
    return result


def fewest(covers):
    """`covers` is points by sites."""
    ones = np.ones(covers.shape[1])
    return round(milp(ones, constraints=LinearConstraint(1.0 * covers, 1), integrality=ones).fun)


def clustered(seed, n, dimension=2):
    rng = np.random.default_rng(seed)
    return rng.random((8, dimension))[rng.integers(8, size=n)] + rng.normal(0, 0.05, (n, dimension))


@pytest.mark.parametrize("seed", range(5))
def test_reducing_and_searching_keep_the_least_cover(seed):
    rng = np.random.default_rng(seed)
    holds = rng.random((150, 30)) < 0.12
    holds[np.arange(30), np.arange(30)] = True
    groups, run = csr_array(holds.astype(np.int32)), Run(RunOptions.checked(math.inf))
    sets = {frozenset(np.flatnonzero(group)) for group in holds}
    largest = {one for one in sets if not any(one < other for other in sets)}
    assert sorted(map(sorted, largest)) == sorted(
        np.flatnonzero(group).tolist() for group in holds[undominated(groups)]
    )
    kept, rows = reduced(groups, run)
    least = fewest(holds.T)
    assert fewest(holds[kept][:, rows].T) == least
    found, missed = (
        swap_search(groups, np.ones(30, dtype=np.int64), np.arange(0), most, 1e6, rng, run)
        for most in (least, least - 1)
    )
    assert len(found) == least
    assert holds[found].any(axis=0).all()
    assert missed is None


@pytest.mark.parametrize("seed", range(6))
def test_the_longest_trip_at_sites_is_that_of_the_best_choice(seed):
    rng = np.random.default_rng(seed)
    table = np.where(rng.random((40, 14)) < 0.15, np.inf, rng.integers(0, 90, (40, 14)) + 0.5)
    rows, sites = np.nonzero(np.isfinite(table))
    given = csr_array((table[rows, sites], (rows, sites))) if seed % 2 else table
    existing = [3] * (seed % 3 == 0)
    result = proved(Instance.from_distances(given, 4, objective="longest", existing=existing))
    choices = [c for c in itertools.combinations(range(14), 4) if set(existing) <= set(c)]
    assert result.cost == result.lower_bound == min(table[:, c].min(axis=1).max() for c in choices)


@pytest.mark.parametrize("settings", [{}, {"rounding": "nearest"}, {"metric": "great-circle"}])
def test_the_fewest_sites_are_those_of_the_covering_model(settings):
    radius = 1200 if "metric" in settings else 9
    instance = Instance(
        60 * clustered(1, 300), None, sites="points", objective="count", radius=radius, **settings
    )
    result = proved(instance)
    assert result.cost == result.lower_bound == fewest(instance.site_distances() <= radius)


@pytest.mark.parametrize("scale", [1, 1e-90, 1e90])
def test_many_points_on_a_line_give_the_sweeps_answer(scale):
    along = np.sort(np.random.default_rng(0).random(6000))
    needed, covered_to = 0, -1
    for place in along:
        if place > covered_to:
            needed, covered_to = needed + 1, place + 2 * 0.06
    points = scale * np.outer(along, [0.6, 0.8])
    result = proved(Instance(points, None, objective="count", radius=0.06 * scale))
    assert result.cost == result.lower_bound == needed


@pytest.mark.parametrize(
    ("dimension", "norm", "radius"),
    [(2, 2, 2**0.5), (2, 1, 2), (2, math.inf, 1), (2, 3, 2 ** (1 / 3)), (3, 2, 3**0.5)],
)
def test_distant_cubes_each_get_a_centre_in_the_middle(dimension, norm, radius):
    cube = np.indices((3,) * dimension).reshape(dimension, -1).T
    points = np.vstack([cube + 10 * step for step in range(3)])
    result = proved(Instance(points, 3, objective="longest", norm=norm))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(radius, rel=1e-9)
    assert proved(Instance(points, None, objective="count", radius=radius, norm=norm)).cost == 3


def test_a_cap_may_be_wider_than_a_hemisphere():
    tetrahedron = [[0, 90], *([lon, -math.degrees(math.asin(1 / 3))] for lon in (0, 120, -120))]
    result = proved(Instance(tetrahedron, 1, metric="great-circle", objective="longest"))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(6371.0088 * math.acos(-1 / 3), rel=1e-4)


def test_points_far_apart_bound_the_longest_trip_in_five_dimensions():
    points = np.outer([0, 1, 2, 10, 11, 12], np.ones(5))
    result = proved(Instance(points, 2, objective="longest"), gap=0.01)
    assert result.cost == pytest.approx(5**0.5)
    assert (result.status, result.bound_source) == ("optimal", "restated")


@pytest.mark.parametrize("sites", [None, "points"])
def test_capacities_lengthen_the_longest_trip(sites):
    instance = Instance([0, 1, 2, 10], 2, sites=sites, capacity=2, objective="longest")
    result = proved(instance, gap=1e-3)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(8 if sites else 4)


def test_a_least_share_needs_fewer_centres():
    settings = {"sites": "points", "objective": "count", "radius": 1}
    for share, needed in ((0.5, 1), (0.8, 2), (0.81, 3)):
        result = proved(Instance([0, 1, 10, 20], None, [3, 3, 2, 2], min_covered=share, **settings))
        assert result.cost == result.lower_bound == needed


@pytest.mark.parametrize("sites", [None, "points"])
def test_a_limit_that_is_too_short_is_proved_to_be(sites):
    instance = Instance(clustered(2, 200), 4, sites=sites, objective="longest")
    least = proved(instance).lower_bound
    result = proved(instance.replace(max_distance=0.999 * least))
    assert result.status == "infeasible"
    assert "raise --max-distance" in result.reason


@pytest.mark.parametrize("sites", [None, "points"])
def test_a_centre_with_room_to_spare_goes_to_the_median(sites):
    points = [0, 10, 20, 100, 101, 101, 101, 101, 105, 108]
    result = proved(Instance(points, 2, sites=sites, objective="longest"))
    assert result.cost == 10
    assert sorted(result.centers.ravel()) == pytest.approx([10, 101], abs=1e-3)


@pytest.mark.parametrize("method", ["cooper", "search", "exact"])
@pytest.mark.parametrize("settings", [{}, {"sites": "points"}, {"sites": "points", "capacity": 12}])
def test_no_method_loses_its_start(method, settings):
    instance = Instance(clustered(3, 40), 4, objective="longest", **settings)
    best = solve(instance, "search", iterations=1, threads=1)
    start = best.sites if settings else best.centers
    for limits in ({"iterations": 1}, {"time_limit": 0}):
        result = solve(instance, method, start=start, seed=5, threads=1, **limits)
        assert result.has_solution or "capacity" in settings
        assert result.cost <= (result.start_cost or math.inf)
        assert verify(instance, result).ok


def test_the_threads_do_not_change_the_answer():
    instance = Instance(np.random.default_rng(0).random((250, 2)), 16, objective="longest")
    callers = set()
    options = {"iterations": 7, "progress": lambda _: callers.add(threading.current_thread())}
    one, two = (solve(instance, time_limit=math.inf, threads=t, **options) for t in (1, 2))
    assert callers == {threading.current_thread()}
    assert np.array_equal(one.centers, two.centers)
    assert one.certificate == two.certificate


def test_the_public_instances_give_the_known_answers(data_dir):
    roads = data_dir / "roads"
    files = {"sites": roads / "sf_stores.csv", "distances": roads / "sf_distances.csv"}
    stores = read_instance(roads / "sf_tracts.csv", 4, objective="longest", **files)
    assert round(proved(stores).lower_bound) == 7403
    assert proved(stores.replace(k=None, objective="count", radius=5000)).lower_bound == 8
    result = proved(read_instance(data_dir / "pmed" / "pmed1.txt", 5, objective="longest"))
    assert result.cost == result.lower_bound == 127


@pytest.mark.parametrize("norm", [17, 200])
@pytest.mark.parametrize("shift", [0, 1e6])
def test_a_high_norm_finds_the_nearest_site_at_any_scale(norm, shift):
    rng = np.random.default_rng(0)
    points = np.vstack([rng.random((40, 2)), [1e3, 0]])
    sites = np.vstack([rng.random((30, 2)), [1e3, 0], [1e3, 1]]) + shift
    instance = Instance(
        points, 31, sites=sites, existing=sites[:31], objective="longest", norm=norm
    )
    nearest = instance.site_distances()[:, :31].min(axis=1)
    result = proved(instance, gap=0)
    assert result.cost == nearest.max() and result.lower_bound == pytest.approx(nearest.max())
    assert result.transport_cost == pytest.approx(nearest.sum(), rel=1e-12)
    assert proved(instance.replace(k=1, existing=None), gap=0).cost == (
        instance.site_distances().max(axis=0).min()
    )


def test_a_high_norm_knows_what_the_existing_centres_cover():
    points = [[0, 0], [1, 0], [10, 0], [11, 0], [10_000, 0]]
    result = proved(Instance(points, 3, objective="longest", norm=200, existing=[[0, 0], [10, 0]]))
    assert (result.status, result.cost) == ("optimal", 1)


@pytest.mark.parametrize(("sites", "longest"), [(None, 4), ([0, 2, 5, 10], 5)])
@pytest.mark.parametrize("share", [{}, {"radius": 1, "min_covered": 0.5}])
def test_a_least_load_lengthens_the_longest_trip(sites, longest, share):
    """Without it, the point at 10 would have a centre of its own."""
    instance = Instance([0, 1, 2, 10], 2, objective="longest", min_load=2, sites=sites, **share)
    result = proved(instance, gap=0.01, start=[[0], [10]])
    assert result.start_cost == 8
    assert result.status == "optimal"
    assert result.lower_bound <= longest == pytest.approx(result.cost, rel=0.01)


@pytest.mark.parametrize("method", ["exact", "search", "cooper"])
def test_the_fewest_centres_refuse_least_loads(method):
    with pytest.raises(InputError, match="--min-load"):
        solve(Instance([0, 1, 2, 10], None, objective="count", radius=4, min_load=2), method)


def test_least_loads_that_no_partition_meets_have_a_certificate():
    instance = Instance([0, 1, 2, 3], 2, loads=[3, 3, 3, 1.1], objective="longest", min_load=4.5)
    assert proved(instance).status == "infeasible"
