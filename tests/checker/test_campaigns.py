"""With sites and constraints, every claim is true and verifies, and no false one does.

`pytest tests/checker/test_campaigns.py --mixed-instances 1000` runs the long campaigns.
"""

import json
import logging
import math

import numpy as np
from constrained_optima import constrained_optimum
from counted_clock import solve_until_stopped
from forging import changed, with_extremes, without_solution
from mixed_instances import mixed_instance, table_instance

from mflp_models import InputError
from mflp_solvers import solve, verify

BUILDERS = {"table": table_instance, "mixed": mixed_instance}
OTHER_METHODS = ("search", "cooper", "dca", "kmeans", "mip")
ROUNDING = 1e-8  # of the optimum, which may use the room that limits have
ROUNDS = 400


def pytest_generate_tests(metafunc):
    seeds = range(metafunc.config.getoption("--mixed-instances"))
    metafunc.parametrize(("kind", "seed"), [(kind, seed) for kind in BUILDERS for seed in seeds])


def stored(result):
    return json.loads(json.dumps(result.to_dict(), allow_nan=False))


def assert_sound(result, optimum):
    most = optimum * (1 + ROUNDING)
    if result.method == "mip":  # HiGHS has tolerances of its own.
        most *= 1 + 1e-6
    bounds = [result.lower_bound, *(step.lower_bound for step in result.trace)]
    assert max(bound or 0 for bound in bounds) <= most
    assert result.has_solution <= (optimum < math.inf)
    if result.status == "optimal":
        assert result.cost * (1 - result.tolerance) <= most
    # No cost on the way is far below the optimum, as that of a relaxed problem could be.
    assert all(step.cost >= optimum * (1 - 1e-3) - 1e-9 for step in result.trace)
    verdict = verify(result.instance, stored(result))
    assert verdict.ok, verdict.message


def assert_forgeries_fail(result, optimum, rng):
    instance, record = result.instance, stored(result)
    if record["certificate"] and optimum < math.inf:
        assert verify(instance, without_solution(record, result.lower_bound)).ok
        for bound in (optimum * (1 + 1e-6) + 5e-324, 2 * optimum + 1, math.inf):
            forged = without_solution(record, bound)
            assert not verify(instance, forged).ok
            for _ in range(4):
                assert not verify(instance, with_extremes(forged, rng, ("certificate",))).ok
    if result.has_solution:
        assert not verify(instance, changed(record, ("cost",), 1.001 * result.cost + 1e-9)).ok
        if result.k > 1 and instance.loads.any():
            row = instance.loads.argmax()
            other = (record["assignment"][row] + 1) % result.k
            shared = result.split_shares is not None
            assert shared or not verify(instance, changed(record, ("assignment", row), other)).ok


def test_every_claim_holds_at_every_stopping_point(kind, seed, caplog, request):
    if seed % 4:
        request.getfixturevalue("tree_only")
    instance, rng = BUILDERS[kind](seed), np.random.default_rng(seed)
    optimum = constrained_optimum(instance)

    finished = solve(instance, iterations=ROUNDS, threads=1)
    assert_sound(finished, optimum)
    assert finished.has_solution or finished.status == "infeasible"
    if finished.has_solution:
        assert finished.cost <= optimum * 1.01 + 1e-12
    assert_forgeries_fail(finished, optimum, rng)

    start = None
    if finished.has_solution:
        new = finished.k - len(instance.existing)
        start = instance.points[rng.integers(instance.n, size=new)]
        if instance.at_sites:
            others = np.setdiff1d(np.arange(instance.site_count), instance.existing_sites)
            start = rng.permutation(others)[:new]
    early = [
        {"iterations": int(rng.integers(1, 12)), "start": start},
        {"gap": 0, "iterations": 40},
    ]
    for options in early:
        assert_sound(solve(instance, threads=1, **options), optimum)
    assert_sound(solve_until_stopped(instance, rng), optimum)
    method = OTHER_METHODS[seed // 2 % len(OTHER_METHODS)]
    try:
        other = solve(instance, method, iterations=5, threads=1)
    except InputError:
        assert method not in ("search", "cooper")  # which take every instance
    else:
        assert_sound(other, optimum)
    # `solve` drops a bound above its cost and a solution that breaks a constraint, but says so.
    assert [entry.message for entry in caplog.records if entry.levelno >= logging.ERROR] == []
