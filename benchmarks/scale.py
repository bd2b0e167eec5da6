"""`dca` at a million points beside scikit-learn's KMeans, and beside `cooper` from equal starts."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from common import excess, load_instance, markdown_table, peak_megabytes, percent, read_references
from threadpoolctl import threadpool_limits

from mflp_models import Instance, total_cost
from mflp_models.geometry import Floats

K = 100
DCA, PEER = "`dca`", "scikit-learn KMeans, `n_init=1`"
_TIE = 1e-6  # relative; costs nearer than this are the same local optimum


class Measurement(NamedTuple):
    """One run on uniform points."""

    cost: float
    seconds: float
    megabytes: float  # the process's peak, with Python and the libraries


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "scale" and "dca-against-cooper"."""
    return {
        "scale": scale_table(threads, quick),
        "dca-against-cooper": cooper_table(data, threads, quick),
    }


def scale_table(threads: int, quick: bool) -> str:
    """Tabulate medians over seeds, for uniform points in the unit square and for ten times more."""
    sizes = (3_000, 30_000) if quick else (100_000, 1_000_000)
    seeds = range(1 if quick else 5)
    rows = []
    for method in (DCA, PEER):
        medians = []
        for n in sizes:
            print(f"scale: {method}, {n:,} points", file=sys.stderr)
            runs = [_in_fresh_process(method, n, seed, threads) for seed in seeds]
            medians.append(Measurement(*map(median, zip(*runs, strict=True))))
            cost, seconds, megabytes = medians[-1]
            rows.append([method, f"{n:,}", f"{cost:,.1f}", f"{seconds:.2f}", f"{megabytes:.0f}"])
        growth = [f"{large / small:.1f}×" for small, large in zip(*medians, strict=True)]
        rows.append([method, "growth", "", *growth[1:]])
    header = [f"method, k = {K}", "points", "total distance", "seconds", "peak MB"]
    return markdown_table(header, rows)


def _in_fresh_process(method: str, n: int, seed: int, threads: int) -> Measurement:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, method, n, seed, threads).result()


def _measure(method: str, n: int, seed: int, threads: int) -> Measurement:
    place = _by_dca if method == DCA else _by_kmeans
    points = np.random.default_rng(seed).random((n, 2))
    place(points[:12_000], seed, threads)  # Neither method is timed on importing or compiling.
    began = time.perf_counter()
    centers = place(points, seed, threads)
    seconds, megabytes = time.perf_counter() - began, peak_megabytes()
    return Measurement(total_cost(Instance(points, K), centers), seconds, megabytes)


def _by_dca(points: Floats, seed: int, threads: int) -> Floats:
    from mflp_solvers import solve

    return solve(Instance(points, K), "dca", seed=seed, threads=threads).centers


def _by_kmeans(points: Floats, seed: int, threads: int) -> Floats:
    from sklearn.cluster import KMeans

    with threadpool_limits(threads):
        return KMeans(K, n_init=1, random_state=seed).fit(points).cluster_centers_


def cooper_table(data: Path, threads: int, quick: bool) -> str:
    """Tabulate one descent of each method from the same k random points, over each instance's k."""
    from mflp_solvers import solve

    references = read_references(data)[: 4 if quick else None]
    # For each start: the excess and the seconds of cooper, then those of dca.
    descents: dict[str, list[list[float]]] = {}
    for reference in references:
        print(f"dca against cooper: {reference.name}, k = {reference.k}", file=sys.stderr)
        instance = load_instance(data, reference.instance, reference.k)
        solve(instance, "dca", threads=threads, restarts=1)  # loads the kernels
        for seed in range(2 if quick else 20):
            start = np.random.default_rng(seed).choice(instance.points, instance.k, replace=False)
            row = []
            for method in ("cooper", "dca"):
                result = solve(instance, method, start=start, threads=threads)
                row += [excess(result.cost, reference.best_cost), result.seconds]
            descents.setdefault(reference.name, []).append(row)
    descents["all"] = [row for rows in descents.values() for row in rows]
    header = [
        "instance",
        "starts",
        "`cooper`, mean excess",
        "`dca`, mean excess",
        "`dca` wins / ties / loses",
        "`cooper`, ms",
        "`dca`, ms",
    ]
    return markdown_table(header, [[name, *_summary(rows)] for name, rows in descents.items()])


def _summary(rows: list[list[float]]) -> list[str]:
    cooper, cooper_seconds, dca, dca_seconds = np.array(rows).T
    wins, losses = int(np.sum(dca < cooper - _TIE)), int(np.sum(dca > cooper + _TIE))
    return [
        str(len(rows)),
        percent(fmean(cooper), 2),
        percent(fmean(dca), 2),
        f"{wins} / {len(rows) - wins - losses} / {losses}",
        f"{1000 * fmean(cooper_seconds):.1f}",
        f"{1000 * fmean(dca_seconds):.1f}",
    ]
