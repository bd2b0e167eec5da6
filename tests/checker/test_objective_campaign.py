"""Under every objective and cost, each claim is true and verifies, and no false one does.

`pytest tests/checker/test_objective_campaign.py --objective-instances 1000` runs the long campaign,
and `--supply-instances 1000 -k supply_` one in which every instance has suppliers or least loads.
"""

import json
import logging
import math

import numpy as np
import pytest
from forging import leaves
from objective_instances import (
    COSTS,
    PLACES,
    THEMES,
    objective_instance,
    supply_instance,
    supply_place,
)
from objective_optima import objective_optimum

from mflp_models import InputError, Solution
from mflp_solvers import solve, verify

OTHER_METHODS = ("search", "cooper", "dca", "mip")
ROUNDING = 1e-7  # of the optimum, which may use the room that limits have
ROUNDS = 150


def pytest_generate_tests(metafunc):
    if "seed" not in metafunc.fixturenames:
        return
    if "supply" in metafunc.function.__name__:
        seeds = range(metafunc.config.getoption("--supply-instances"))
        names = [f"{supply_place(seed)}-{seed}" for seed in seeds]
    else:
        seeds, count = range(metafunc.config.getoption("--objective-instances")), len(THEMES)
        names = [f"{THEMES[seed % count]}-{PLACES[seed // count % 2]}-{seed}" for seed in seeds]
    metafunc.parametrize("seed", seeds, ids=names)


def stored(result):
    return json.loads(json.dumps(result.to_dict(), allow_nan=False))


def assert_sound(result, optimum):
    instance = result.instance
    noise = 1e-12 * instance.weights.sum() * (instance.objective == "cover")
    most = optimum * (1 + ROUNDING) * (1 + 1e-6 * (result.method == "mip")) + noise
    bounds = [result.lower_bound, *(step.lower_bound for step in result.trace)]
    assert max(bound or 0 for bound in bounds) <= most
    if instance.at_sites:  # There the optimum is exact, and not only a solution's cost.
        assert result.cost >= optimum * (1 - 1e-6) - noise
    if result.status == "infeasible":
        assert optimum == math.inf
    verdict = verify(instance, stored(result), require_proof=result.method == "exact")
    assert verdict.ok, verdict.message


def assert_no_more_is_proved(result, optimum):
    """Hand the certificate in for a bound above the optimum, and for there being no solution."""
    record = stored(result) | dict.fromkeys(("cost", "gap", "transport_cost", "covered", "shares"))
    record |= {"centers": [], "assignment": [], "sites": None, "loads": []}
    record |= {"unconstrained": None, "k": result.instance.k or 0}
    too_high = optimum * (1 + 1e-5) + 1e-9 * (result.instance.gap_scale or 1e-290)
    certificate = record["certificate"] | {"bound": too_high}
    bounded = record | {"status": "unknown", "lower_bound": too_high, "certificate": certificate}
    assert not verify(result.instance, bounded).ok
    assert not verify(result.instance, record | {"status": "infeasible", "lower_bound": None}).ok
    if (
        certificate["kind"] == "knapsack"
    ):  # Now its sums are right, and only a search can refute it.
        for leaf in leaves(certificate["tree"]):
            leaf["ceilings"] = [
                top - 2 * (too_high - result.lower_bound) for top in leaf["ceilings"]
            ]
        assert not verify(result.instance, bounded).ok


def longitudes_spanned(instance):
    places = [instance.points, instance.existing, instance.suppliers]
    longitudes = np.sort(np.vstack([some for some in places if some is not None])[:, 0] % 360)
    return 360 - np.diff(longitudes, append=longitudes[0] + 360).max()


def may_refuse(method, instance):
    """Tell whether the manual says so, in docs/methods.md and docs/formulations.md."""
    if method == "dca":
        return instance.objective != "total" or not instance.has_positions or instance.k is None
    if method == "mip" and not instance.at_sites:
        if instance.on_globe and longitudes_spanned(instance) > 180:
            return True
        has_shares = instance.split and instance.objective == "total"
        is_product = has_shares and instance.features & {*COSTS} - {"min_load"}
        return bool(is_product) or instance.power != 1 or instance.norm not in (1, 2, math.inf)
    return False


def test_every_claim_holds_at_every_stopping_point(seed, caplog):
    method = OTHER_METHODS[seed // (2 * len(THEMES)) % len(OTHER_METHODS)]
    assert_every_claim_holds(objective_instance(seed), seed, method, caplog)


def test_every_claim_about_a_supply_network_holds(seed, caplog):
    method = OTHER_METHODS[seed % len(OTHER_METHODS)]
    assert_every_claim_holds(supply_instance(seed), seed, method, caplog)


def assert_every_claim_holds(instance, seed, method, caplog):
    rng = np.random.default_rng(seed)
    finished = solve(instance, iterations=ROUNDS, threads=1)
    optimum = objective_optimum(instance)
    assert_sound(finished, optimum)
    assert finished.has_solution or optimum == math.inf
    assert finished.status != "unknown"
    if finished.has_solution:
        scale = instance.gap_scale or optimum
        assert finished.cost <= optimum + 0.01 * scale + 1e-12
        assert_no_more_is_proved(finished, min(optimum, finished.cost))
        again = Solution.scored(
            instance, finished.centers, sites=finished.sites, allocation=finished.shares
        )
        assert again.cost == pytest.approx(finished.cost)

    start = None
    if finished.has_solution:
        start = finished.sites if instance.at_sites else finished.centers
    assert_sound(
        solve(instance, iterations=int(rng.integers(1, 8)), start=start, threads=1), optimum
    )
    try:
        other = solve(instance, method, iterations=5, threads=1)
    except InputError:
        assert may_refuse(method, instance)
    else:
        assert_sound(other, optimum)
    # `solve` drops a bound above its cost and a solution that breaks a constraint, but says so.
    assert [entry.message for entry in caplog.records if entry.levelno >= logging.ERROR] == []


def test_a_small_problem_gets_a_certificate_although_few_iterations_gave_its_verdict():
    instance = supply_instance(751)
    result = solve(instance, iterations=4, threads=1)
    assert result.status == "infeasible"
    assert_sound(result, objective_optimum(instance))
