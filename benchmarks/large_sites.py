"""Large seeded problems: sparse tables from the file to the checker, and the first solution."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
from common import markdown_table, peak_megabytes, percent
from scipy import sparse
from scipy.spatial import KDTree
from site_references import in_fresh_process

from mflp_models import Instance, read_instance
from mflp_solvers import solve, verify

NEAREST = 20  # sites for each point
GAP, SECONDS = 0.02, 90
FIRST_SECONDS = 5


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "sites-sparse" and "first-solutions"."""
    return {
        "sites-sparse": sparse_table(threads, quick),
        "first-solutions": first_solutions_table(threads, quick),
    }


def sparse_table(threads: int, quick: bool) -> str:
    """Tabulate reading, solving to 2% and verifying, each case in a process of its own."""
    n, side = (10_000, 70) if quick else (100_000, 224)
    with tempfile.TemporaryDirectory() as folder:
        pairs, streets = Path(folder, "pairs.csv"), Path(folder, "streets.csv")
        _write_nearest_pairs(pairs, n, n // 10)
        _write_street_grid(streets, side)
        k, centers = 3 * n // 200, side**2 // 100
        cases = [
            (
                f"{n:,} points, the {NEAREST} nearest of {n // 10:,} sites, k = {k:,}",
                {"distances": pairs, "k": k},
                (SECONDS, 1000),
            ),
            (
                f"street grid of {side**2:,} nodes, 200 within the limit, k = {centers}",
                {"network": streets, "k": centers, "max_distance": 960},
                (math.inf, 2000),
            ),
        ]
        rows = []
        for name, settings, (seconds, megabytes) in cases:
            gap, times, peak = in_fresh_process(_read_solve_verify, settings, threads)
            is_met = gap <= GAP and sum(times) <= seconds and not peak > megabytes
            target = f"{megabytes / 1000:g} GB" + (f", {seconds} s" if seconds < math.inf else "")
            figures = [percent(gap, 2), *(f"{s:.1f}" for s in times), f"{peak:.0f}"]
            rows.append([name, target, *figures, "yes" if is_met else "**no**"])
    header = ["instance", "target", "gap proved", "read s", "solve s", "`verify` s", "peak MB"]
    return markdown_table([*header, "met"], rows)


def first_solutions_table(threads: int, quick: bool) -> str:
    """Tabulate when each method first has a solution, and its cost when it ends or time is up."""
    rows = []
    for name, state, methods in (
        ("20,000 points, 1,000 sites, k = 200, 3% to spare", _tight_capacities, None),
        ("50,000 points anywhere, k = 25, a tight limit", _tight_limit, None),
        ("100,000 points, 5,000 sites, k = 100", _many_sites, ["cooper"]),
    ):
        for method in methods or ["dca", "cooper", "search", "exact"]:
            solve(state(0.05), method, iterations=3, threads=threads)  # compiles
            instance = state(0.1 if quick else 1)
            result = solve(instance, method, time_limit=FIRST_SECONDS, threads=threads)
            is_met = bool(result.trace) and result.trace[0][0] <= FIRST_SECONDS
            first = f"{result.trace[0][0]:.2f}" if result.trace else "none"
            figures = [first, f"{result.seconds:.1f}", f"{result.cost:,.1f}"]
            rows.append([name, f"`{method}`", *figures, "yes" if is_met else "**no**"])
    header = ["instance", "method", "first solution s", "ended s", "cost"]
    return markdown_table([*header, f"one within {FIRST_SECONDS} s"], rows)


def _tight_capacities(share: float) -> Instance:
    rng, n, k = np.random.default_rng(0), round(20_000 * share), round(200 * share)
    demand, points, sites = rng.lognormal(0, 1, n), rng.random((n, 2)), rng.random((5 * k, 2))
    return Instance(points, k, demand, sites=sites, capacity=1.03 * demand.sum() / k)


def _tight_limit(share: float) -> Instance:
    """The limit is just above half the diagonal of a cell of a 5 × 5 grid."""
    points = np.random.default_rng(0).random((round(50_000 * share), 2))
    return Instance(points, 25, max_distance=0.1415)


def _many_sites(share: float) -> Instance:
    rng, n = np.random.default_rng(0), round(100_000 * share)
    return Instance(rng.random((n, 2)), 100, sites=rng.random((n // 20, 2)))


def _write_nearest_pairs(path: Path, n: int, m: int) -> None:
    rng = np.random.default_rng(0)
    distances, sites = KDTree(100 * rng.random((m, 2))).query(100 * rng.random((n, 2)), NEAREST)
    rows = np.c_[np.repeat(np.arange(n), NEAREST), sites.ravel(), distances.ravel()]
    np.savetxt(path, rows, "p%d,s%d,%.4f", header="point,site,distance", comments="")


def _write_street_grid(path: Path, side: int) -> None:
    nodes = np.arange(side * side).reshape(side, side)
    tails = np.append(nodes[:-1], nodes[:, :-1])
    heads = np.append(nodes[1:], nodes[:, 1:])
    rows = np.c_[tails, heads, np.random.default_rng(0).uniform(80, 120, len(tails))]
    np.savetxt(path, rows, "n%d,n%d,%.1f", header="from,to,length", comments="")


def _read_solve_verify(settings: dict, threads: int) -> tuple[float, list[float], float]:
    """Return the gap, the seconds of each step, and the peak memory."""
    small = sparse.csr_array(np.random.default_rng(0).random((60, 30)))
    warm = Instance.from_distances(small, 6)
    verify(warm, solve(warm, iterations=30))
    marks = [time.perf_counter()]
    instance = read_instance(None, **settings)
    marks.append(time.perf_counter())
    result = solve(instance, gap=GAP, time_limit=SECONDS, threads=threads)
    marks.append(time.perf_counter())
    if not (verdict := verify(instance, result, require_proof=True)).ok:
        raise RuntimeError(f"the checker refused the result: {verdict}")
    marks.append(time.perf_counter())
    return result.gap, np.diff(marks).tolist(), peak_megabytes()
