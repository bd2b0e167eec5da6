"""`exact` on every reference row and on large inputs, and beside HiGHS and SCIP on the MIP."""

import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
from common import excess, load_instance, markdown_table, percent, read_references

from mflp_models import Instance, mip_model, read_instance
from mflp_solvers import Result, solve, verify
from mflp_solvers.core.text import format_gap

LIMIT = 30.0  # seconds for HiGHS and SCIP
LARGE_LIMIT = 15.0
HEADLINE_ROWS = (
    ("paper14", 2),
    ("paper14", 3),
    ("eil51", 5),
    ("p654", 10),
    ("u1060", 50),
    ("pcb3038", 50),
    ("usa13509", 20),
)
MOST_BINARIES = 10_000  # a larger compact model takes longer to build than the time limit
CHICAGO_AND_DALLAS = [[-87.65, 41.85], [-96.8, 32.78]]


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "proofs", "large-proofs" and "headline"."""
    for dimension in (2, 4):  # nothing is timed on compiling
        warm_up = Instance(np.random.default_rng(0).random((40, dimension)), 3)
        verify(warm_up, solve(warm_up))
    rows, headline = [], []
    for reference in read_references(data)[: 2 if quick else None]:
        print(f"proofs: {reference.name}, k = {reference.k}", file=sys.stderr)
        instance = load_instance(data, reference.instance, reference.k)
        results = [solve(instance, seed=seed, threads=threads) for seed in range(1 if quick else 3)]
        if max(result.lower_bound for result in results) > reference.best_cost:
            raise RuntimeError(f"a bound exceeds the known cost of {reference}")
        sizes = [reference.name, f"{instance.n:,}", reference.k]
        cost = percent(excess(max(result.cost for result in results), reference.best_cost))
        longest = max(result.seconds for result in results)
        typical = sorted(results, key=lambda result: result.seconds)[len(results) // 2]
        gap = format_gap(max(result.gap for result in results))
        times = [typical.seconds, longest, median(map(_seconds_to_verify, results))]
        rows.append([*sizes, gap, cost, *(f"{seconds:.2f}" for seconds in times)])
        if (reference.name, reference.k) in HEADLINE_ROWS:
            peers = [
                _compact(instance, solver, reference.best_cost, threads, 1 if quick else LIMIT)
                for solver in ("highs", "scip_direct")
            ]
            headline.append([*sizes, _outcome(typical.gap, typical.seconds), *peers])
    sizes = ["instance", "points", "k"]
    header = [*sizes, "worst gap", "worst excess", "median s", "longest s", "`verify` s"]
    return {
        "proofs": markdown_table(header, rows),
        "headline": markdown_table([*sizes, "mflp", "HiGHS", "SCIP"], headline),
        "large-proofs": large_table(data, threads, quick),
    }


def large_cases(data: Path) -> list[tuple[str, Instance, float]]:
    """Return each large proof's name, its instance and the gap to ask for."""
    rng = np.random.default_rng(0)
    cities = read_instance("us-cities", 8, existing=CHICAGO_AND_DALLAS)
    return [
        ("us-cities on the globe, 2 existing centres", cities, 1e-4),
        ("wine, 13 dimensions", read_instance("wine"), 1e-3),
        ("pcb3038", load_instance(data, "pcb3038.tsp", 100), 1e-3),
        ("pla85900", load_instance(data, "pla85900.tsp", 20), 1e-2),
        ("uniform, 4 dimensions", Instance(rng.random((200, 4)), 4), 1e-4),
        ("Gaussian, 20 dimensions", Instance(rng.normal(size=(200, 20)), 4), 1e-4),
        ("5 × 5 grid", Instance(np.indices((5, 5)).reshape(2, -1).T, 12), 1e-4),
    ]


def large_table(data: Path, threads: int, quick: bool) -> str:
    """Tabulate one run each on the globe, in many dimensions, at a large size and on a grid."""
    rows = []
    for name, instance, gap in large_cases(data)[: 1 if quick else None]:
        print(f"proofs: {name}", file=sys.stderr)
        result = solve(instance, gap=gap, threads=threads, time_limit=LARGE_LIMIT)
        gaps = [f"{100 * gap:g}%", format_gap(result.gap)]
        times = [f"{result.seconds:.1f}", f"{_seconds_to_verify(result):.1f}"]
        rows.append([name, f"{instance.n:,}", instance.k, *gaps, *times, result.bound_source])
    header = ["instance", "points", "k", "gap asked", "gap proved", "s", "`verify` s", "source"]
    return markdown_table(header, rows)


def _seconds_to_verify(result: Result) -> float:
    began = time.perf_counter()
    verdict = verify(result.instance, result)
    if not verdict.ok:
        raise RuntimeError(f"{result.instance}: {verdict.message}")
    return time.perf_counter() - began


def _compact(instance: Instance, solver: str, best_cost: float, threads: int, limit: float) -> str:
    """Solve the tightest safe compact model, and set its bound against the best known cost."""
    import highspy
    import pyomo.environ  # noqa: F401 (registers the solvers)
    from pyomo.contrib.solver.common.factory import SolverFactory

    if instance.n * instance.k > MOST_BINARIES:
        return "not run"
    print(f"proofs: {solver}", file=sys.stderr)
    highspy.Highs.resetGlobalScheduler(True)  # or it refuses another number of threads
    distance = "linear" if solver == "highs" else "socp"
    model = mip_model(instance, distance, margin=0, break_symmetry=instance.n <= 100)
    began = time.perf_counter()
    results = SolverFactory(solver).solve(
        model,
        time_limit=limit,
        rel_gap=1e-4,
        threads=threads,
        # The NLP solver in pyscipopt's wheel, which only heuristics use, hangs on eil51.
        solver_options={} if solver == "highs" else {"nlp/disable": True},
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    seconds = time.perf_counter() - began
    if results.termination_condition.name == "convergenceCriteriaSatisfied":
        return _outcome(0, seconds)
    return _outcome(1 - max(results.objective_bound or 0, 0) / best_cost, limit)


def _outcome(gap: float, seconds: float) -> str:
    return f"{seconds:.2f} s" if gap <= 1e-4 else f"{100 * gap:.3g}% gap at {seconds:.0f} s"
