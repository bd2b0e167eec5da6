"""`exact` under capacities and a distance limit, with centres anywhere."""

import csv
import time
from pathlib import Path

from common import excess, load_instance, markdown_table, percent

from mflp_models import Instance, read_instance
from mflp_solvers import solve, verify

SECONDS = 60
# Half of what a prototype of this bound left after 60 to 100 s of branching, but at least 0.01%.
GAP_TARGETS = {
    ("eil51.tsp", 5): 1e-4,
    ("u1060.tsp", 10): 1.5e-4,
    ("u1060.tsp", 25): 7.5e-4,
    ("u1060.tsp", 50): 3.15e-3,
    ("p654.tsp", 5): 1e-3,
    ("p654.tsp", 10): 1.95e-3,
    ("p654.tsp", 20): 1.65e-2,
}
HEADER = ["instance", "k", "constraint", "cost", "against the reference", "gap", "target"]
HEADER += ["target reached", "solve", "verify"]


def run(data: Path, threads: int, quick: bool) -> dict[str, str]:
    """Solve each case to the default gap or for a minute, and check its certificate."""
    # Too many points for a proof by subsets, which would leave the checker's kernels to compile.
    warm_up = Instance([[i % 5, i * i % 7] for i in range(20)], 2, capacity=10)
    verify(warm_up, solve(warm_up))
    with open(data / "reference_capacities.csv", newline="", encoding="utf-8") as file:
        references = list(csv.DictReader(file))
    rows = []
    for row in references[: 1 if quick else None]:
        instance = load_instance(data, row["file"], int(row["k"]))
        instance = instance.replace(capacity=float(row["capacity"]))
        target = GAP_TARGETS[row["file"], instance.k]
        rows.append(_row(instance, threads, target, float(row["best_cost"])))
    if not quick:
        rows.append(
            _row(load_instance(data, "usa13509.tsp", 20).replace(capacity=744), threads, 0.01)
        )
        rows.append(_row(read_instance("us-cities", 12, max_distance=900), threads, 0.02))
    return {"capacities": markdown_table(HEADER, rows)}


def _row(instance: Instance, threads: int, target: float, best_cost: float = 0) -> list[object]:
    result = solve(instance, time_limit=SECONDS, threads=threads)
    began = time.perf_counter()
    verdict = verify(instance, result, require_proof=True)
    checking = time.perf_counter() - began
    if not verdict.ok or result.lower_bound > (best_cost or result.cost):
        raise AssertionError(f"{instance}: {verdict.message}")
    within = [t for t, cost, bound in result.trace if bound and bound >= cost * (1 - target)]
    limit = instance.max_distance
    row = [
        instance.name,
        instance.k,
        f"capacity {instance.capacity[0]:g}" if limit is None else f"within {limit:g} km",
        f"{result.cost:,.2f}",
        percent(excess(result.cost, best_cost)) if best_cost else "",
        percent(result.gap),
        percent(target),
        f"{within[0]:.1f} s" if within else "no",
        f"{result.seconds:.1f} s",
        f"{checking:.1f} s",
    ]
    print(*row, flush=True)
    return row
