"""`search` against the reference costs, and beside two peers on equal threads."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from common import Reference, excess, load_instance, markdown_table, percent, read_references
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from mflp_models import Instance
from mflp_models.geometry import Floats
from mflp_solvers import solve

RESTARTS = 10
PEER_ROWS = (("p654", 50), ("u1060", 50), ("pcb3038", 50))
SMALL = 1_100  # points


class Measurement(NamedTuple):
    """A cost, and the wall-clock seconds from the points to it."""

    cost: float
    seconds: float


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "search" and "search-against-peers"."""
    references, seeds = read_references(data), range(1 if quick else 5)
    peer_rows = [row for row in references if (row.name, row.k) in PEER_ROWS]
    if quick:
        references, peer_rows = references[:5], peer_rows[:1]
    # Nothing is timed on importing or compiling.
    for dimension in (2, 4):
        warm_up = Instance(np.random.default_rng(0).random((200, dimension)), 3)
        for method in (_by_search, _by_kmeans, _by_fasterpam):
            method(warm_up, 0, threads)
    return {
        "search": reference_table(data, references, seeds, threads),
        "search-against-peers": peer_table(data, peer_rows, seeds, threads),
    }


def reference_table(data: Path, references: list[Reference], seeds: range, threads: int) -> str:
    """Tabulate the excess over each best known cost, within 10 s if small and otherwise 30 s."""
    rows = []
    for reference in references:
        print(f"search: {reference.name}, k = {reference.k}", file=sys.stderr)
        instance = load_instance(data, reference.instance, reference.k)
        limit = 10 if instance.n <= SMALL else 30
        runs = [_measure(_by_search, instance, seed, threads, time_limit=limit) for seed in seeds]
        middle = _medians(runs)
        costs = (middle.cost, max(run.cost for run in runs))
        excesses = [percent(excess(cost, reference.best_cost)) for cost in costs]
        sizes = [f"{instance.n:,}", reference.k]
        rows.append([reference.name, *sizes, *excesses, f"{middle.seconds:.2f}", limit])
    header = ["instance", "points", "k", "median excess", "worst excess", "seconds", "limit"]
    return markdown_table(header, rows)


def peer_table(data: Path, references: list[Reference], seeds: range, threads: int) -> str:
    """Tabulate the median excess and time of each method, with an instance in each column."""
    rows: dict[str, list[str]] = {}
    for reference in references:
        print(f"peers: {reference.name}, k = {reference.k}", file=sys.stderr)
        instance = load_instance(data, reference.instance, reference.k)

        def medians(method: Callable[..., float], instance: Instance = instance, **options: float):
            return _medians([_measure(method, instance, s, threads, **options) for s in seeds])

        fasterpam = medians(_by_fasterpam)
        found = {
            f"scikit-learn KMeans ×{RESTARTS}, then Cooper": medians(_by_kmeans),
            f"FasterPAM ×{RESTARTS}, then Cooper": fasterpam,
            "`search`, limited to FasterPAM's time": medians(
                _by_search, time_limit=fasterpam.seconds
            ),
            "`search`, `iterations=2`": medians(_by_search, iterations=2),
        }
        for name, (cost, seconds) in found.items():
            cell = f"{percent(excess(cost, reference.best_cost))} in {seconds:.3f} s"
            rows.setdefault(name, []).append(cell)
    header = ["median excess", *(f"{row.name}, k = {row.k}" for row in references)]
    return markdown_table(header, [[name, *cells] for name, cells in rows.items()])


def _measure(
    method: Callable[..., float], instance: Instance, seed: int, threads: int, **options: float
) -> Measurement:
    with threadpool_limits(threads):
        began = time.perf_counter()
        cost = method(instance, seed, threads, **options)
        return Measurement(cost, time.perf_counter() - began)


def _medians(runs: list[Measurement]) -> Measurement:
    return Measurement(*map(median, zip(*runs, strict=True)))


def _by_search(instance: Instance, seed: int, threads: int, **options: float) -> float:
    return solve(instance, "search", seed=seed, threads=threads, **options).cost


def _by_kmeans(instance: Instance, seed: int, threads: int) -> float:
    from sklearn.cluster import KMeans

    means = KMeans(instance.k, n_init=RESTARTS, random_state=seed).fit(instance.points)
    return _by_cooper(instance, means.cluster_centers_, threads)


def _by_fasterpam(instance: Instance, seed: int, threads: int) -> float:
    from kmedoids import fasterpam

    distances = cdist(instance.points, instance.points)
    # As the package itself chooses: on a small input its threads only slow it down.
    cores = threads if instance.n >= 1000 else 1
    runs = [
        fasterpam(distances, instance.k, random_state=RESTARTS * seed + restart, n_cpu=cores)
        for restart in range(RESTARTS)
    ]
    medoids = min(runs, key=lambda run: run.loss).medoids
    return _by_cooper(instance, instance.points[medoids], threads)


def _by_cooper(instance: Instance, start: Floats, threads: int) -> float:
    return solve(instance, "cooper", start=start, threads=threads).cost
