"""What grading many solutions adds to the time of one proof."""

import time
from pathlib import Path

import numpy as np
from common import load_instance, markdown_table

from mflp_solvers import grade, solve

SOLUTIONS, MOST_SECONDS = 30, 5.0
CASES = ((10, 117), (50, 22))  # k and the capacity, on u1060
PROOF_SECONDS = 10.0


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the table "grading". The solutions are random points, each of which is allocated."""
    rng, rows = np.random.default_rng(0), []
    for k, capacity in CASES:
        instance = load_instance(data, "u1060.tsp", k).replace(capacity=capacity)
        given = {str(i): rng.choice(instance.points, k, replace=False) for i in range(SOLUTIONS)}
        solve(instance, iterations=3, time_limit=3, threads=threads)  # for the kernels
        began = time.perf_counter()
        graded = grade(instance, given, time_limit=1 if quick else PROOF_SECONDS, threads=threads)
        proof = graded["exact"].seconds
        added = time.perf_counter() - began - proof
        if not all(result.has_solution for result in graded):
            raise RuntimeError(f"a solution was not graded:\n{graded}")
        met = "met" if added <= MOST_SECONDS else "missed"
        rows.append([f"u1060, k = {k}", capacity, f"{proof:.1f}", f"{added:.1f}", met])
    header = ["instance", "capacity", "proof s", f"{SOLUTIONS} solutions, s", "target"]
    return {"grading": markdown_table(header, rows)}
