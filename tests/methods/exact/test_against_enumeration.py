"""The bound never exceeds the enumerated optimum, wherever the run stops, and "optimal" is right.

With `--small-instances 1000`, pytest runs the long campaign.
"""

import numpy as np
from counted_clock import solve_until_stopped
from enumeration import optimal_cost
from small_instances import flat_instance, globe_instance

from mflp_solvers import solve, verify
from mflp_solvers.core.proposal import Proposal
from mflp_solvers.methods.exact.plain import prove
from mflp_solvers.methods.exact.plain.incumbent import BestCenters

ROUNDING = 1e-11  # of the enumeration, which is a real solution's cost
RARE_CASES = [
    ("flat", 326),  # a dive that is left with no points
    ("flat", 935),  # a proof whose check needs cells far below the points' last digit
]


def pytest_generate_tests(metafunc):
    count = metafunc.config.getoption("--small-instances")
    kinds = {"flat": count, "globe": count // 4, "projected": count // 10}
    cases = [(kind, seed) for kind, seeds in kinds.items() for seed in range(seeds)]
    metafunc.parametrize(("kind", "seed"), list(dict.fromkeys([*cases, *RARE_CASES])))


def build(kind, seed):
    if kind == "globe":
        return globe_instance(seed)
    return flat_instance(seed) if kind == "flat" else flat_instance(5 * seed, dimension=9)


def assert_sound(result, optimum):
    reported = [step.lower_bound or 0 for step in result.trace]
    assert max([result.lower_bound, *reported]) <= optimum * (1 + ROUNDING)
    assert result.lower_bound <= result.cost
    if result.status == "optimal":
        assert result.cost * (1 - result.options["gap"]) <= optimum * (1 + ROUNDING)
    verdict = verify(result.instance, result)
    assert verdict.ok, verdict.message


def test_bound_holds_at_every_stopping_point(kind, seed, monkeypatch):
    instance = build(kind, seed)
    optimum = optimal_cost(instance)
    rng = np.random.default_rng(seed)

    by_subsets = solve(instance, threads=1)
    assert_sound(by_subsets, optimum)
    monkeypatch.setattr(prove, "MOST_PLACES", 0)  # so that the tree has to do it all
    finished = solve(instance, iterations=400, threads=1)
    assert_sound(finished, optimum)
    # Points that differ only in their last digit leave a cost that is all rounding.
    noise = 1e-14 * instance.weights.sum() * np.abs(instance.points).max()
    assert finished.cost <= optimum * (1 + 1e-4) + noise
    if optimum > 1e6 * noise:
        assert by_subsets.status == "optimal"
        assert finished.gap < 0.01 or kind == "projected"

    assert_sound(solve(instance, iterations=int(rng.integers(1, 12)), threads=1), optimum)
    assert_sound(solve_until_stopped(instance, rng), optimum)
    assert_sound(solve(instance, gap=0, iterations=60, threads=1), optimum)

    # A good solution closes nodes early, which could hide a bound that would go on rising.
    def poor_search(problem, run):
        places = np.vstack([instance.existing, instance.points[: problem.free]])
        return Proposal(places, "converged")

    monkeypatch.setattr(prove, "searched", poor_search)
    for improvement in ("offer", "search"):
        monkeypatch.setattr(BestCenters, improvement, lambda *arguments: None)
    assert_sound(solve(instance, iterations=80, threads=1), optimum)
