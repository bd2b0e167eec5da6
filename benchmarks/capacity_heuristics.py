"""The heuristics under capacities: against reference costs, beside a peer, and at scale."""

import csv
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import excess, load_instance, markdown_table, peak_megabytes, percent

from mflp_models import Instance
from mflp_solvers import Result, solve, verify

PEER = "k-means-constrained, `n_init=1`"
SEARCH_SECONDS = 10
TARGET_EXCESS = 1e-4
TARGET_COST = 279_466_887  # on usa13509
TARGET_SECONDS, TARGET_MEGABYTES = 30, 1_000  # on 100,000 points

# The peer gets a process of its own: OR-Tools brings a HiGHS that can clash with highspy's.
_PEER_PROGRAM = """
import json, sys, time
import numpy as np
from k_means_constrained import KMeansConstrained
points, k, capacity = json.load(sys.stdin)
began = time.perf_counter()
model = KMeansConstrained(k, size_max=capacity, n_init=1, random_state=0).fit(np.array(points))
json.dump([model.labels_.tolist(), time.perf_counter() - began], sys.stdout)
"""


class Measurement(NamedTuple):
    """One run."""

    cost: float
    seconds: float
    megabytes: float | None = None  # the process's peak, with Python and the libraries


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "capacity-references" and "capacity-scale"."""
    # Compiling is not timed, but it would count in the peak memory of the processes below.
    rng = np.random.default_rng(0)
    points, weights = rng.random((8_000, 2)), rng.random(8_000)
    _solved(Instance(points, 3, weights, capacity=0.334 * weights.sum()), "dca", threads)
    return {
        "capacity-references": reference_table(data, threads, quick),
        "capacity-scale": scale_table(data, threads, quick),
    }


def reference_table(data: Path, threads: int, quick: bool) -> str:
    """Tabulate each heuristic's excess over the costs of reference_capacities.csv."""
    with open(data / "reference_capacities.csv", newline="", encoding="utf-8") as file:
        references = list(csv.DictReader(file))[: 2 if quick else None]
    methods, rows = ("cooper", "dca", "search"), []
    for reference in references:
        instance = load_instance(data, reference["file"], int(reference["k"]))
        instance = instance.replace(capacity=float(reference["capacity"]))
        results = [_solved(instance, m, threads, 1 if quick else SEARCH_SECONDS) for m in methods]
        if min(result.cost for result in results) < float(reference["proven_bound"]):
            raise RuntimeError(f"{instance.name}: a cost is below the proven bound")
        excesses = [excess(result.cost, float(reference["best_cost"])) for result in results]
        cells = [
            f"{percent(share)} in {result.seconds:.2f} s"
            for share, result in zip(excesses, results, strict=True)
        ]
        rows.append(_printed([*_named(instance), *cells, _verdict(excesses[-1] <= TARGET_EXCESS)]))
    header = ["instance", "points", "k", "capacity", *(f"`{method}`" for method in methods)]
    return markdown_table([*header, f"`search` within {percent(TARGET_EXCESS, 2)}"], rows)


def scale_table(data: Path, threads: int, quick: bool) -> str:
    """Tabulate `dca` beside the peer on cities, and alone on points with 5% of spare capacity."""
    name, k, capacity = ("u1060.tsp", 10, 117) if quick else ("usa13509.tsp", 20, 744)
    cities = load_instance(data, name, k).replace(capacity=capacity)
    peer = _by_peer(cities, capacity)
    rows = [_row(cities, PEER, peer, "")]
    ours = _in_fresh_process(cities, threads)
    cost = peer.cost if quick else min(peer.cost, TARGET_COST)
    met = _verdict(ours.cost < cost and ours.seconds < peer.seconds)
    rows.append(_row(cities, "`dca`", ours, f"below {cost:,.0f}, and sooner: {met}"))

    for instance in large_instances(10_000 if quick else 100_000):
        ours = _in_fresh_process(instance, threads)
        met = _verdict(ours.seconds <= TARGET_SECONDS and ours.megabytes <= TARGET_MEGABYTES)
        target = f"{TARGET_SECONDS} s and {TARGET_MEGABYTES:,} MB: {met}"
        rows.append(_row(instance, "`dca`", ours, target))
    header = ["instance", "points", "k", "capacity", "method", "cost", "seconds", "peak MB"]
    return markdown_table([*header, "target"], rows)


def large_instances(n: int) -> list[Instance]:
    """Return uniform points and towns, with 5% of spare capacity."""
    rng = np.random.default_rng(0)
    uniform, weights = rng.random((n, 2)), rng.uniform(0.1, 1.1, n)
    towns = rng.random((30, 2))[rng.integers(30, size=n)] + rng.normal(0, 0.03, (n, 2))
    return [
        Instance(uniform, 50, capacity=1.05 * n / 50, name="uniform"),
        Instance(towns, 50, weights, capacity=1.05 * weights.sum() / 50, name="30 towns, weighted"),
    ]


def _solved(instance: Instance, method: str, threads: int, limit: float | None = None) -> Result:
    result = solve(instance, method, threads=threads, time_limit=limit)
    verdict = verify(instance, result)
    if not (result.has_solution and verdict.ok):
        raise RuntimeError(f"{method} on {instance.name} is {result.status}: {verdict.message}")
    return result


def _in_fresh_process(instance: Instance, threads: int) -> Measurement:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_by_dca, instance, threads).result()


def _by_dca(instance: Instance, threads: int) -> Measurement:
    result = _solved(instance, "dca", threads)
    return Measurement(result.cost, result.seconds, peak_megabytes())


def _by_peer(instance: Instance, capacity: int) -> Measurement:
    """Score the peer's clusters with each centre at its median, which is not timed."""
    request = json.dumps([instance.points.tolist(), instance.k, capacity]).encode()
    answer = subprocess.check_output([sys.executable, "-c", _PEER_PROGRAM], input=request)
    labels, seconds = json.loads(answer)
    clusters = [instance.points[np.equal(labels, label)] for label in set(labels)]
    if max(map(len, clusters)) > capacity:
        raise RuntimeError("the peer overloaded a centre")
    return Measurement(sum(solve(Instance(own, 1), "cooper").cost for own in clusters), seconds)


def _row(instance: Instance, method: str, found: Measurement, target: str) -> list[str]:
    megabytes = "" if found.megabytes is None else f"{found.megabytes:.0f}"
    figures = [f"{found.cost:,.1f}", f"{found.seconds:.2f}", megabytes]
    return _printed([*_named(instance), method, *figures, target])


def _named(instance: Instance) -> list[str]:
    return [instance.name, f"{instance.n:,}", str(instance.k), f"{instance.capacity[0]:,.0f}"]


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def _printed(row: list[str]) -> list[str]:
    print(" | ".join(row), file=sys.stderr, flush=True)
    return row
