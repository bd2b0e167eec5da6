"""On hundreds or thousands of points every run ends, allocates as well as an LP, and verifies.

`pytest tests/methods/test_mid_campaign.py --mid-instances 1000` runs the long campaign. Runs stop
after a count of iterations or of looks at the clock, so a failure can be repeated from its seed.
"""

import itertools
import json
import logging
import math
import sys
import threading
import traceback
from concurrent.futures import Future

import numpy as np
import pytest
from mid_instances import mid_instance
from scipy import sparse
from scipy.optimize import linprog

from mflp_models import InputError
from mflp_models.features import AT_SITES
from mflp_solvers import solve, verify
from mflp_solvers.core.run import Run
from mflp_solvers.methods.table import METHODS

WATCHDOG_SECONDS = 300  # hundreds of times what a case takes, so only a run that hangs meets it
ITERATIONS = {"exact": (1, 3, 6), "search": (1, 2), "mip": (1,)}
OTHER_ITERATIONS = (1, 5, 40)
MIP_EVERY = 50  # seeds; its model is slow to solve even on the smallest cases
PACKING_GAP = 0.05  # an undivided allocation may be this far above the LP


def pytest_generate_tests(metafunc):
    metafunc.parametrize("seed", range(metafunc.config.getoption("--mid-instances")))


def watched(function):
    """Return what the function does, or fail with the place where it is stuck."""
    outcome = Future()

    def work():
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(WATCHDOG_SECONDS)
    if thread.is_alive():
        stack = traceback.format_stack(sys._current_frames()[thread.ident])
        pytest.fail("The run does not end:\n" + "".join(stack))
    return outcome.result()


def interrupt_after(looks, patch):
    """Press Ctrl-C when the runs have looked at the clock so many times."""
    stop_reason, count = Run.stop_reason, itertools.count()

    def counting(run):
        if next(count) == looks:
            run._interrupt()
        return stop_reason(run)

    patch.setattr(Run, "stop_reason", counting)


def limits_loads(instance):
    return instance.capacity is not None or instance.min_load is not None


def split_optimum(instance, draft, centers, sites):
    """Return the least cost with these centres if points may be shared, by SciPy's LP solver."""
    centers = centers if sites is None else draft.sites[sites]
    lengths = draft.distances_to(centers)
    if instance.objective in ("longest", "count"):
        return lengths.min(axis=1).max() if instance.objective == "longest" else len(centers)
    is_cover = instance.objective == "cover"
    limit = instance.radius if is_cover else instance.max_distance or math.inf
    trips = np.where(
        lengths <= limit * (1 + 2e-9), lengths**instance.power * (not is_cover), math.inf
    )
    trips += draft.rates_at(centers, sites)
    leaving = 1.0 if is_cover else draft.settings.get("unserved_cost", math.inf)
    costs = draft.weights[:, None] * np.c_[trips, np.broadcast_to(leaving, instance.n)]
    reached = np.isfinite(costs)
    if not limits_loads(instance) or not reached.any(axis=1).all():
        return costs.min(axis=1).sum()
    k, total = len(centers), draft.loads.sum()
    capacities, least = (
        np.full(k, default) if given is None else given[slice(None) if sites is None else sites]
        for given, default in ((instance.capacity, 2 * total), (instance.min_load, 0.0))
    )
    if not instance.split and np.ptp(draft.loads) == 0:  # Part of a point is of no use.
        capacities = np.floor(capacities / draft.loads[0] * (1 + 1e-9)) * draft.loads[0]
        least = np.ceil(least / draft.loads[0] * (1 - 1e-9)) * draft.loads[0]
    rows, columns = np.nonzero(reached)
    pairs, cost_unit, load_unit = np.arange(len(rows)), costs[reached].mean(), draft.loads.mean()
    carried = sparse.csr_array(
        (draft.loads[rows] / load_unit, (columns, pairs)), (k + 1, len(pairs))
    )[:k]
    is_near = np.c_[lengths <= (instance.radius or 0) * (1 + 1e-9), np.zeros(instance.n, bool)]
    covered = is_near[reached] * draft.weights[rows] / draft.weights.mean()
    found = linprog(
        costs[reached] / cost_unit,
        A_ub=sparse.vstack([carried, -carried, -covered[None]]),
        b_ub=np.r_[
            capacities / load_unit, -least / load_unit, -(instance.min_covered or 0) * instance.n
        ],
        A_eq=sparse.coo_array((np.ones(len(pairs)), (rows, pairs))),
        b_eq=np.ones(instance.n),
        options={"presolve": False},
    )
    assert found.status in (0, 2), found.message
    return found.fun * cost_unit if found.status == 0 else math.inf


def assert_sound(result, draft, known_cost):
    """Hold a result against the checker, and against the LP at the draft's centres and its own."""
    instance = result.instance
    verdict = verify(instance, json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    assert verdict.ok, verdict.message
    is_exact = not limits_loads(instance) or instance.split
    if is_exact:
        assert (result.lower_bound or 0) <= known_cost * (1 + 1e-6)
    if result.stop_reason == "interrupted":
        return
    # The drafts' limits on load, and on distance, can be met; only both together may not be.
    all_exist = len(instance.existing) == instance.k
    is_within_reach = instance.max_distance is None and instance.min_covered is None
    if not limits_loads(instance) or is_within_reach:
        assert result.has_solution
    elif all_exist and is_exact:
        assert result.has_solution == (known_cost < math.inf)
    if result.has_solution:
        least = known_cost
        if not all_exist:
            least = split_optimum(instance, draft, result.centers, result.sites)
        assert (
            least * (1 - 1e-6) <= result.cost <= least * (1 + (1e-6 if is_exact else PACKING_GAP))
        )


def test_every_run_ends_with_a_sound_result(seed, monkeypatch, caplog):
    rng, with_mip = np.random.default_rng(seed), seed % MIP_EVERY == MIP_EVERY - 1
    instance, draft = mid_instance(seed, 300, 2) if with_mip else mid_instance(seed)
    takers = [name for name, method in METHODS.items() if not method.refusal(instance)]
    heuristics = [name for name in takers if not METHODS[name].proves]
    if not heuristics:  # Only a mixture of newer settings may be refused, with the way out.
        assert len(instance.features - AT_SITES) > 1
        assert "--sites points" in METHODS["search"].refusal(instance)
        return
    second = "mip" if with_mip and "mip" in takers else str(rng.choice(heuristics))
    known_cost = split_optimum(instance, draft, draft.known, draft.known_sites)
    results = []
    for method in ("exact" if "exact" in takers else "search", second):
        iterations = int(rng.choice(ITERATIONS.get(method, OTHER_ITERATIONS)))
        options = {"iterations": iterations, "seed": seed, "threads": 1, "time_limit": math.inf}
        if limits_loads(instance) and not instance.split:
            options["gap"] = 0.02  # HiGHS would take seconds to settle a packing any closer.
        with monkeypatch.context() as patch:
            if rng.random() < 0.25:
                interrupt_after(int(10 ** rng.uniform(0, 3)), patch)
            try:
                results.append(watched(lambda: solve(instance, method, **options)))  # noqa: B023
            except InputError as refusal:
                assert method == "mip"
                assert "too large" in str(refusal)
                continue
        watched(lambda: assert_sound(results[-1], draft, known_cost))
    bound, cost = max(r.lower_bound or 0 for r in results), min(r.cost for r in results)
    assert bound <= cost * (1 + 1e-6)
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]
