"""`exact` under other norms and powers, with scikit-learn's k-means beside it at power 2.

Run some rows by themselves with: python benchmarks/costs.py DATA [NAME ...]
"""

import csv
import sys
import time
from collections.abc import Collection
from pathlib import Path

from common import excess, load_instance, markdown_table, percent
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from mflp_models import Instance
from mflp_solvers import Result, solve

SECONDS, STARTS = 60.0, 100
MOST_EXCESS, MOST_GAP = 1e-4, 1e-3
SMALL_GAP, SMALL_GAPS_WANTED = 1e-4, 9
QUICK_POINTS = 300


def _references(data: Path) -> list[dict[str, str]]:
    """Return the rows of reference_costs.csv that set nothing but a norm and a power."""
    with open(data / "reference_costs.csv", newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if not row["suppliers"] + row["min_load"]]


def _k_means(instance: Instance, best_cost: float, threads: int) -> list[str]:
    """Return the excess and the seconds of scikit-learn's best start."""
    if (instance.norm, instance.power) != (2, 2):
        return ["-", "-"]
    began = time.perf_counter()
    with threadpool_limits(threads):
        fitted = KMeans(instance.k, n_init=STARTS, random_state=0)
        fitted.fit(instance.points, sample_weight=instance.weights)
    return [percent(excess(fitted.inertia_, best_cost)), f"{time.perf_counter() - began:.1f}"]


def solve_reference(instance: Instance, best_cost: float, seconds: float, threads: int) -> Result:
    """Run `exact` with its kernels loaded, and hold its bound against the best known cost."""
    solve(instance, iterations=2, threads=threads)
    result = solve(instance, time_limit=seconds, threads=threads)
    if result.lower_bound > best_cost * (1 + 1e-8):
        raise AssertionError(f"the bound on {instance} is above a known cost")
    return result


def run(data: Path, threads: int, quick: bool, only: Collection[str] = ()) -> dict[str, str]:
    """Return the table, with a last row that counts the small gaps."""
    rows, small_gaps = [], 0
    for reference in _references(data):
        name, best_cost = Path(reference["file"]).stem, float(reference["best_cost"])
        norm, power = float(reference["norm"]), float(reference["power"])
        instance = load_instance(data, reference["file"], int(reference["k"]))
        instance = instance.replace(norm=norm, power=power)
        if name not in (only or [name]) or (quick and instance.n > QUICK_POINTS):
            continue
        result = solve_reference(instance, best_cost, 2.0 if quick else SECONDS, threads)
        above = excess(result.cost, best_cost)
        small_gaps += result.gap <= SMALL_GAP
        met = above <= MOST_EXCESS and result.gap <= MOST_GAP
        ours = [percent(above), percent(result.gap), f"{result.seconds:.1f}"]
        peer = _k_means(instance, best_cost, threads)
        rows.append([name, instance.k, f"{norm:g}", f"{power:g}", *ours, *peer, _verdict(met)])
        print(*rows[-1], sep=" | ", flush=True)
    counted = f"{small_gaps} of {len(rows)}"
    verdict = _verdict(small_gaps >= SMALL_GAPS_WANTED)
    rows.append([f"gaps within {percent(SMALL_GAP, 2)}", *[""] * 4, counted, *[""] * 3, verdict])
    header = ["instance", "k", "norm", "power", "excess", "gap", "seconds"]
    header += ["KMeans' excess", "its seconds", "target"]
    return {"costs": markdown_table(header, rows)}


def _verdict(met: bool) -> str:
    return "met" if met else "**missed**"


if __name__ == "__main__":
    print(run(Path(sys.argv[1]), threads=2, quick=False, only=sys.argv[2:])["costs"])
