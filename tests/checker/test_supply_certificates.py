"""Certificates with suppliers, handling costs and least loads, whose value is known on paper."""

import contextlib
import itertools
import math

import numpy as np
import pytest
from forging import branch, leaf
from objective_instances import supply_instance
from objective_optima import objective_optimum

from mflp_models import Instance
from mflp_solvers import solve, verify
from mflp_solvers.checker.certificates import check_bound, check_infeasible
from mflp_solvers.checker.fields import Refusal

pytestmark = pytest.mark.usefixtures("as_in_verify")

INF = math.inf
KM_PER_DEGREE = 6371.0088 * math.pi / 180


def proof(tree, kind="knapsack", **more):
    return {"kind": kind, "tree": tree, "projection": None} | more


def assert_worth(instance, certificate, value):
    check_bound(instance, certificate, value * (1 - 1e-6))
    with pytest.raises(Refusal, match="does not prove"):
        check_bound(instance, certificate, value * (1 + 1e-6))


def assert_highest_gain(instance, multipliers, gain, **more):
    """One centre can gain this much, so a ceiling just below it is refused."""
    value = sum(multipliers) - gain
    for share, outcome in ((-1e-5, contextlib.nullcontext()), (1e-5, pytest.raises(Refusal))):
        certificate = proof(leaf(multipliers, ceilings=[gain - share * value]), **more)
        with outcome:
            check_bound(instance, certificate, value * (1 + share - 1e-6))


@pytest.mark.parametrize("scale", [1, 1e-20, 1e20])
@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        ({"inbound_rate": 2}, 5),  # on the supplier, far from the box of the points
        ({"inbound_rate": 0.5}, 2.5),
        ({"inbound_rate": 1, "norm": 1}, 7),  # anywhere in the box between them
        ({"inbound_rate": 1, "norm": INF}, 4),
        ({"inbound_rate": 2, "power": 2}, 1 + 2 * 4),
    ],
)
def test_a_centre_may_stand_towards_its_nearest_supplier(settings, cost, scale):
    power = settings.get("power", 1)
    settings = settings | {"inbound_rate": settings["inbound_rate"] * scale ** (power - 1)}
    suppliers = np.multiply([[-9, 9], [3, 4]], scale)
    instance = Instance([[0, 0]], 1, suppliers=suppliers, **settings)
    assert_highest_gain(instance, [20 * scale**power], (20 - cost) * scale**power)


def test_the_leg_on_the_globe_crosses_the_date_line():
    instance = Instance([[175, 0]], 1, metric="great-circle", suppliers=[[-175, 0]], inbound_rate=3)
    assert_highest_gain(instance, [5000], 5000 - 10 * KM_PER_DEGREE)


def test_a_projection_moves_the_suppliers_too():
    instance = Instance([[0, 0, 0]], 1, suppliers=[[3, 4, 12]], inbound_rate=2)
    flat = {"origin": [1, 1, 1], "matrix": [[1, 0], [0, 1], [0, 0]]}
    assert_highest_gain(instance, [20], 20 - 5, projection=flat)


@pytest.mark.parametrize("scale", [1, 1e-90, 1e90])
@pytest.mark.parametrize("split", [False, True])
def test_a_least_load_is_taken_at_a_loss(split, scale):
    """The centre stands on the first point, and needs all or a half of the second."""
    loads = np.array([1.0, 1.1]) * scale
    instance = Instance([0, 10], 1, [3, 1], loads=loads, min_load=1.55 * scale, split=split)
    gain = -2 + (1 - 10) * (0.5 if split else 1)
    assert_highest_gain(instance, [-2, 1], gain, whole=not split)


def test_an_existing_centre_pays_its_leg_and_takes_its_least_load():
    instance = Instance([0, 1, 10], 2, existing=[0, 10], suppliers=[0], inbound_rate=0.5)
    assert_worth(instance, proof(leaf([0, 1, 5], ceilings=[0, 0])), 6)
    filled = instance.replace(min_load=[0, 2])
    assert_worth(filled, proof(leaf([0, 1, 5], ceilings=[0, 0])), 0 + 14 + 5)


def test_centres_with_other_least_loads_do_not_share_a_ceiling():
    instance = Instance([0, 10, 20], 2, min_load=[2, 1])
    check_bound(instance, proof(leaf([0, 0, 0], ceilings=[-10, 0])), 9.99)
    with pytest.raises(Refusal, match="gain more"):
        check_bound(instance, proof(leaf([0, 0, 0], ceilings=[-10, -9])), 18.99)


def test_a_row_that_is_barred_fills_no_centre():
    instance = Instance([0, 10], 1, min_load=2)
    cases = leaf([0, 0], 0, ceilings=[-1e6]), leaf([0, 0], 0, ceilings=[-10])
    tree = branch(0, *cases, low=[None], high=[None], centers=[0], point=1)
    assert_worth(instance, proof(tree), 10)
    with pytest.raises(Refusal, match="shared"):
        check_bound(instance.replace(split=True), proof(tree), 1)


@pytest.mark.parametrize("kind", ["lagrangian", "convex", "subsets", "whole-subsets"])
def test_the_kinds_that_know_no_suppliers_refuse_them(kind):
    with pytest.raises(Refusal, match="knows no suppliers"):
        check_bound(Instance([0, 10], 1, suppliers=[0]), {"kind": kind}, 1)


def test_a_trip_beyond_the_radius_pays_the_price_of_cover():
    """Half the weight must be covered, so the centre is within 1 of a point, and 4 from the leg."""
    instance = Instance([-5, 5], 1, suppliers=[0], inbound_rate=2, radius=1, min_covered=0.5)
    tree = leaf([50, 50], ceilings=[100 - 10 - 32 + 1e-6]) | {"cover_price": 16}
    assert_worth(instance, proof(tree), 10 + 2 * 2 * 4 - 1e-6)
    with pytest.raises(Refusal, match="gain more"):
        check_bound(instance, proof(tree | {"ceilings": [57.9]}), 26.05)


@pytest.mark.parametrize("at_sites", [False, True])
def test_there_is_no_solution_only_above_what_trips_and_legs_could_cost(at_sites):
    """The point may be left out for 1, but the centre needs it: at most 10, and 30 for the leg."""
    sites = {"sites": [10]} if at_sites else {}
    instance = Instance([0], 1, suppliers=[10 + 10 * at_sites], inbound_rate=3, **sites)
    instance = instance.replace(unserved_cost=1, min_load=1)
    tree = leaf([0], ceilings=[-10 + 1e-6])
    certificate = proof(tree, "sites" if at_sites else "knapsack")
    check_bound(instance, certificate, 39.9 if at_sites else 9.9)
    with pytest.raises(Refusal, match="does not prove"):
        check_infeasible(instance, certificate)
    check_infeasible(
        instance.replace(min_load=1.01), proof(tree | {"ceilings": [-41]}, certificate["kind"])
    )


def test_a_site_that_cannot_be_filled_stays_closed():
    table = [[1, 5], [INF, 5]]
    instance = Instance.from_distances(
        table, 1, unserved_cost=1.5, min_load=2, handling_cost=[0, 0.25]
    )
    assert_worth(instance, proof(leaf([0, 0]), "sites"), 10.5)
    with pytest.raises(Refusal):
        check_bound(instance.replace(min_load=[1, 2]), proof(leaf([0, 0]), "sites"), 2.6)


def test_a_bound_is_rounded_up_only_if_the_rates_are_whole_too():
    instance, certificate = Instance.from_distances([[1]], 1), proof(leaf([1.25]), "sites")
    check_bound(instance.replace(handling_cost=1), certificate, 2)
    with pytest.raises(Refusal, match="does not prove"):
        check_bound(instance.replace(handling_cost=0.5), certificate, 2)


def test_a_record_may_lack_only_the_parts_that_its_problem_has_not():
    instance = Instance.from_distances([[1, 2]], 1, handling_cost=[2, 0.5])
    record = solve(instance, "cooper").to_dict()
    del record["inbound_cost"]
    assert verify(instance, record)
    del record["handling_cost"]
    assert "no field 'handling_cost'" in verify(instance, record).message


@pytest.fixture(scope="module")
def solvable():
    """Seeded instances that have a solution, each with its optimum."""
    instances = [supply_instance(seed) for seed in range(30)]
    pairs = [(one, objective_optimum(one)) for one in instances if one.objective == "total"]
    pairs = [pair for pair in pairs if pair[1] < INF]
    assert len(pairs) >= 15
    return pairs


def test_no_multipliers_prove_more_than_the_optimum_at_sites(solvable):
    rng, at_sites = np.random.default_rng(0), [pair for pair in solvable if pair[0].at_sites]
    for (instance, optimum), size in itertools.product(at_sites, [0, 1, 1, 3, 1e3, 1e30, 1e290]):
        each = (optimum or 1) * instance.weights / instance.weights.sum()
        tree = leaf(each * size * rng.normal(1, 1, instance.n))
        tree["cover_price"] = size * rng.random()
        with pytest.raises(Refusal):
            check_bound(instance, proof(tree, "sites"), optimum * (1 + 1e-5) + 1e-290)
        with pytest.raises(Refusal):
            check_infeasible(instance, proof(tree, "sites"))


SHORT_PROOFS = [
    ({"kind": "least_loads"}, {"min_load": 4.1, "split": True}, {"min_load": 4}),
    ({"kind": "whole_least_loads", "unit": 1}, {"min_load": [3.5, 4.5]}, {"min_load": [2.5, 4.5]}),
    ({"kind": "few_points"}, {"min_load": 1, "loads": [0, 0, 8]}, {"split": True}),
    ({"kind": "heavy_loads"}, {"min_load": 3.5}, {"min_load": 3}),
    (
        {"kind": "unfillable", "centers": [0]},
        {"min_load": [2, 1], "capacity": [1.9, 9]},
        {"capacity": 9},
    ),
    (
        {"kind": "unfillable", "centers": [0], "unit": 1},
        {"min_load": [1.2, 1], "capacity": [1.9, 9]},
        {"capacity": [2, 9]},
    ),
    ({"kind": "isolated", "points": [0]}, {"min_load": 2, "max_distance": 4}, {"max_distance": 5}),
]


@pytest.mark.parametrize("sites", [None, [5, 20]])
@pytest.mark.parametrize(("certificate", "settings", "remedy"), SHORT_PROOFS)
def test_the_short_proofs_hold_until_the_least_loads_can_be_met(
    certificate, settings, remedy, sites
):
    instance = Instance([0, 10, 20], 2, **{"loads": [1, 2, 5], "sites": sites} | settings)
    check_infeasible(instance, certificate)
    with pytest.raises(Refusal):
        check_infeasible(instance.replace(**remedy), certificate)


def test_no_short_proof_holds_where_there_is_a_solution(solvable):
    kinds = {certificate["kind"] for certificate, *_ in SHORT_PROOFS} | {"unreachable"}
    for (instance, _), kind in itertools.product(solvable, kinds):
        count = instance.site_count or instance.k
        for row, unit in itertools.product(range(instance.n), [None, 1, instance.loads.max()]):
            listed = {"points": [row], "centers": list(range(row, count)), "unit": unit}
            with pytest.raises(Refusal):
                check_infeasible(instance, {"kind": kind} | listed)
