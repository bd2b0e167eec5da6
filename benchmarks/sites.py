"""`exact` at sites without capacities: OR-Library, TSPLIB, a road network, and spopt beside it."""

import sys
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import numpy as np
from common import markdown_table, peak_megabytes, percent
from site_references import (
    Case,
    Solved,
    in_fresh_process,
    read_cases,
    solve_case,
    solve_checked,
    warm_up,
)

from mflp_models import Instance

PROOF = 1e-7  # a gap that, with whole costs, is none
TSPLIB_TARGETS = {  # the gap, and the seconds to reach it in
    "rl1304, k = 50": (1e-4, 2),
    "pcb3038, k = 50": (1e-4, 30),
    "rl5934, k = 10": (6e-4, 10),
    "usa13509, k = 25": (1e-4, 15),
    "usa13509, k = 100": (3e-4, 20),
    "usa13509, k = 1000": (5e-4, 60),
}
MOST_MEGABYTES = 1000
ROAD_GAP, ROAD_SECONDS = 1e-3, 60
PEER_SECONDS = 120


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "sites-or-library", "sites-large" and "sites-spopt"."""
    warm_up(capacities=False)
    return {
        "sites-or-library": or_library_table(data, threads, quick),
        "sites-large": large_table(data, threads, quick),
        "sites-spopt": spopt_table(data, threads, quick),
    }


def or_library_table(data: Path, threads: int, quick: bool) -> str:
    """Tabulate each family, and name every case that is not proved within 10 s."""
    rows = []
    for family, prefix, target in (
        ("pmed1 to pmed40", "pmed/", "35 in 10 s, all in 120 s"),
        ("warehouses, no capacities", "cap/", "all in 10 s"),
    ):
        cases = read_cases(data, prefix, capacities=False)[: 2 if quick else None]
        runs = [solve_case(c, data, gap=PROOF, time_limit=120, threads=threads) for c in cases]
        proved = [one for one in runs if one.gap <= PROOF]
        slowest = max(runs, key=lambda one: one.seconds)
        late = [one for one in runs if one.gap > PROOF or one.seconds > 10 or not one.has_optimum]
        rows.append(
            [
                family,
                target,
                f"{sum(one.has_optimum for one in runs)} of {len(runs)}",
                len(proved),
                sum(one.seconds <= 10 for one in proved),
                f"{median(one.seconds for one in runs):.2f}",
                f"{slowest.seconds:.2f} ({slowest.name})",
                f"{max(one.verify_seconds for one in runs):.2f}",
                "; ".join(map(str, late)) or "none",
            ]
        )
    header = ["cases", "target for proofs", "optima", "proved", "in 10 s", "median s", "longest s"]
    return markdown_table([*header, "longest `verify` s", "open after 10 s"], rows)


def large_table(data: Path, threads: int, quick: bool) -> str:
    """Tabulate the time to each target gap, with twice the target's time as the limit."""
    cases = {case.name: case for case in read_cases(data, "", capacities=False)}
    rows = []
    for name, (gap, seconds) in list(TSPLIB_TARGETS.items())[: 1 if quick else None]:
        options = {"gap": gap, "time_limit": 2 * seconds, "threads": threads}
        solved, megabytes = in_fresh_process(_tsplib, cases[name], data, options)
        rows.append(_large_row(solved, percent(solved.excess), megabytes, gap, seconds))
    options = {"gap": ROAD_GAP, "time_limit": ROAD_SECONDS, "threads": threads}
    solved, megabytes = in_fresh_process(_roads, 4_000 if quick else 100_000, options)
    rows.append(_large_row(solved, "", megabytes, ROAD_GAP, ROAD_SECONDS))
    header = ["instance", "target", "gap proved", "excess", "s", "peak MB", "`verify` s", "met"]
    return markdown_table(header, rows)


def spopt_table(data: Path, threads: int, quick: bool) -> str:
    """Tabulate both from the same table of distances to a proven optimum."""
    case = read_cases(data, "pmed/pmed1." if quick else "pmed/pmed6.", capacities=False)[0]
    instance = case.read(data)
    table, ours = instance.site_distances(), []
    for seed in range(5):
        began = time.perf_counter()
        stated = Instance.from_distances(table, case.k)
        stating = time.perf_counter() - began
        options = {"gap": PROOF, "seed": seed, "threads": threads}
        solved = solve_checked(case.name, stated, case.best_cost, **options)
        ours.append(solved._replace(seconds=stating + solved.seconds))
    seconds, worst = median(one.seconds for one in ours), max(one.excess for one in ours)
    rows = [["mflp, median of five seeds", percent(worst), f"{seconds:.3f}", ""]]
    if find_spec("spopt") is None:
        rows.append(["spopt with HiGHS", "not installed", "", ""])
    else:
        cost, theirs = in_fresh_process(_by_spopt, table, case.k, threads)
        ratio = f"{theirs / seconds:,.0f}×"
        rows.append(
            ["spopt with HiGHS", percent(cost / case.best_cost - 1), f"{theirs:.1f}", ratio]
        )
    return markdown_table([case.name, "excess", "s", "against mflp"], rows)


def road_network(nodes: int, rng: np.random.Generator) -> list[tuple[int, int, float]]:
    """Return winding roads between seeded places, half of them in towns: 1.5 for each place."""
    from scipy import sparse
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    places = 100 * rng.random((nodes, 2))
    towns = places[rng.integers(40, size=nodes // 2)]
    places[-len(towns) :] = towns + rng.normal(0, 3, towns.shape)
    triangles = Delaunay(places).simplices
    sides = np.sort(np.c_[triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()], axis=1)
    tails, heads = np.divmod(np.unique(sides @ np.array([nodes, 1])), nodes)
    lengths = np.linalg.norm(places[tails] - places[heads], axis=1)
    lengths *= rng.uniform(1, 1.4, len(lengths))
    tree = minimum_spanning_tree(sparse.csr_array((lengths, (tails, heads)), (nodes, nodes)))
    kept = (tree[tails, heads] > 0) | (rng.random(len(lengths)) < 0.25)
    roads = (values[kept].tolist() for values in (tails, heads, lengths))
    return list(zip(*roads, strict=True))


def _large_row(solved: Solved, excess: str, megabytes: float, gap: float, seconds: float) -> list:
    is_met = solved.gap <= gap and solved.seconds <= seconds and not megabytes >= MOST_MEGABYTES
    return [
        solved.name,
        f"{percent(gap, 2)} in {seconds} s",
        percent(solved.gap, 4),
        excess,
        f"{solved.seconds:.1f}",
        f"{megabytes:.0f}",
        f"{solved.verify_seconds:.1f}",
        "yes" if is_met else "**no**",
    ]


def _tsplib(case: Case, data: Path, options: dict) -> tuple[Solved, float]:
    warm_up(capacities=False)
    return solve_case(case, data, **options), peak_megabytes()


def _roads(nodes: int, options: dict) -> tuple[Solved, float]:
    warm_up(capacities=False)
    rng = np.random.default_rng(0)
    roads, n, m = road_network(nodes, rng), nodes // 5, max(nodes // 200, 50)
    points, sites = (rng.choice(nodes, size, replace=False).tolist() for size in (n, m))
    began = time.perf_counter()
    instance = Instance.from_network(roads, 20, rng.integers(1, 100, n), points, sites)
    instance.site_distances(rows=np.arange(1))  # in case the paths are found only when needed
    paths = time.perf_counter() - began
    print(f"shortest paths: {paths:.1f} s", file=sys.stderr)
    name = f"roads: {nodes:,} nodes, {n:,} points, {m} sites, k = 20"
    solved = solve_checked(name, instance, None, **options)
    return solved._replace(seconds=paths + solved.seconds), peak_megabytes()


def _by_spopt(table: np.ndarray, k: int, threads: int) -> tuple[float, float]:
    """Return the cost and the seconds, with building the model and without importing."""
    import pulp
    from spopt.locate import PMedian

    began = time.perf_counter()
    model = PMedian.from_cost_matrix(table, np.ones(len(table)), k)
    model.solve(pulp.HiGHS(msg=False, threads=threads, timeLimit=PEER_SECONDS), results=False)
    return model.problem.objective.value(), time.perf_counter() - began
