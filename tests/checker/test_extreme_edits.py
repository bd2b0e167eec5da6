"""No subnormal, huge or non-finite number makes a bound above the optimum pass as proven."""

import contextlib
from decimal import Decimal, localcontext

import numpy as np
import pytest
from enumeration import optimal_cost
from forging import EXTREMES, with_bound, with_extremes
from objective_optima import objective_optimum
from small_instances import flat_instance, globe_instance

from mflp_models import InputError, Instance
from mflp_solvers import compare, solve, sweep, verify
from mflp_solvers.checker.certificates import check_bound
from mflp_solvers.checker.fields import Refusal
from mflp_solvers.checker.one_center import convex_bound
from mflp_solvers.experiments.audit import audit
from mflp_solvers.experiments.stored import damage_refused

pytestmark = pytest.mark.filterwarnings("error")

BUILDERS = {
    "flat": lambda seed: flat_instance(7 * seed, dimension=1 + seed % 3),
    "one centre": lambda seed: flat_instance(3 * seed).replace(k=1, existing=None),
    "globe": globe_instance,
    "projected": lambda seed: flat_instance(5 * seed, dimension=8),
}
MALFORMED = KeyError, TypeError, ValueError, IndexError, OverflowError  # which `verify` refuses too
POLYGON = Instance([[np.cos(turn), np.sin(turn)] for turn in np.arange(7) * 2 * np.pi / 7], 2)


def poorly_served(claim, instance, certificate):
    """Return a record whose cost is no obstacle to a false bound."""
    far = [-100, -60] if instance.on_globe else 3 * np.abs(instance.points).max(axis=0) + 1
    centers = [*instance.existing, *[far] * (instance.k - len(instance.existing))]
    return claim(instance, centers, certificate)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", BUILDERS)
def test_no_edit_of_a_certificate_proves_a_false_bound(claim, kind, seed):
    instance, rng = BUILDERS[kind](seed), np.random.default_rng(seed)
    optimum, result = optimal_cost(instance), solve(instance, iterations=30, threads=1)
    record = poorly_served(claim, instance, result.certificate)
    assert verify(instance, record).ok
    for _ in range(60):
        bound = optimum * (1 + rng.choice([1e-7, 1e-3, 0.3])) + rng.choice([5e-324, 1e-310])
        forged = with_bound(with_extremes(record, rng, ("certificate",)), float(bound))
        assert not verify(instance, forged).ok, forged["certificate"]


@pytest.mark.parametrize(
    "settings",
    [
        {"norm": 1},
        {"norm": np.inf, "max_distance": 2},
        {"norm": 3, "power": 2, "capacity": 3},
        {"power": 2, "metric": "great-circle"},
        {"unserved_cost": [1, 1, 2, np.inf, 0.5], "capacity": 2},
        {"objective": "cover", "radius": 1},
        {"objective": "cover", "radius": 1, "max_distance": 2.2},
        {"radius": 1.2, "min_covered": 0.6},
    ],
    ids=lambda settings: "-".join(settings),
)
def test_no_edit_proves_a_false_bound_for_another_cost(settings):
    instance = Instance([[0, 0], [2, 1], [1, 3], [5, 2], [4, 5]], 2, **settings)
    honest, rng = solve(instance, iterations=30, threads=1).certificate, np.random.default_rng(0)
    check_bound(instance, honest, honest["bound"])
    optimum = objective_optimum(instance)
    assert honest["bound"] > 0.9 * optimum
    for _ in range(60):
        forged = with_extremes({"certificate": honest}, rng, ("certificate",))["certificate"]
        with np.errstate(all="ignore"), pytest.raises((Refusal, *MALFORMED)):
            check_bound(instance, forged, optimum * (1 + rng.choice([1e-5, 1e-3, 0.3])))


def test_subnormal_multipliers_prove_nothing_by_their_rounding(claim):
    instance = Instance([0, 1, 2], 3)
    leaf = {"multipliers": [5e-324] * 3, "bonuses": []}
    certificate = {"kind": "lagrangian", "bound": 5e-324, "projection": None, "tree": leaf}
    assert not verify(instance, poorly_served(claim, instance, certificate)).ok


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["result", "comparison", "sweep"])
def test_no_edit_of_a_document_proves_a_false_bound(kind, seed):
    document = {
        "result": lambda: solve(POLYGON, threads=1, start=[[0, 0], [1, 1]]),
        "comparison": lambda: compare(POLYGON, "kmeans,exact", threads=1),
        "sweep": lambda: sweep(POLYGON, [1, 2], opening_cost=1, threads=1),
    }[kind]().to_dict()
    assert {check.standing for check in audit(POLYGON, document)} == {"ok"}
    optima = {k: optimal_cost(POLYGON.replace(k=k)) for k in (1, 2)}
    rng, refusals = np.random.default_rng(seed), 0
    for _ in range(60):
        with contextlib.suppress(InputError), damage_refused("edited"):
            checks = audit(POLYGON, with_extremes(document, rng))
            refusals += not all(check.ok for check in checks)
            for check in checks:
                optimum = optima[1 if check.subject == "k = 1" else 2]
                assert (check.proven_bound or 0) <= optimum * (1 + 2e-9)
    assert refusals > 10


def cost_in_decimals(instance, place):
    with localcontext(prec=60):
        return sum(
            Decimal(weight)
            * sum((Decimal(a) - Decimal(c)) ** 2 for a, c in zip(row, place, strict=True)).sqrt()
            for row, weight in zip(instance.points.tolist(), instance.weights.tolist(), strict=True)
        )


@pytest.mark.parametrize("seed", range(5))
def test_the_one_centre_bound_is_below_every_cost_with_no_tolerance_at_all(seed):
    rng, positive = np.random.default_rng(seed), 0
    sizes = [size for size in EXTREMES if abs(size) < 1e50] + [1.0, -0.75, 0.1, 3.0]
    for _ in range(200):
        n, dimension = rng.integers(1, 6), rng.integers(1, 4)
        points = rng.choice(sizes, (n, dimension)) * rng.choice([1, 1, 0.3], (n, dimension))
        instance = Instance(points, 1, rng.choice([1, 1, 0.06, 1.2, 1e-320, 1e15], n))
        place = points[rng.integers(n)] + rng.choice([0, *sizes], dimension) * rng.integers(2)
        with np.errstate(all="ignore"):
            bound = convex_bound(instance, place.tolist())
        positive += bound > 0
        assert Decimal(bound) <= min(cost_in_decimals(instance, row) for row in [*points, place])
    assert positive > 40
