"""The published cases at sites: reading them, and timing a solve whose result is then checked."""

import csv
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import excess, percent

from mflp_models import Instance, read_instance
from mflp_solvers import solve, verify

ROUNDED_COSTS = 1e-6  # relative; published costs have two or three decimals


class Case(NamedTuple):
    """A row of reference_sites.csv."""

    file: str
    k: int | None
    rounding: str | None
    capacity: str  # "none", "file", or the number to use
    split: bool
    best_cost: float

    @property
    def name(self) -> str:
        """The file's name without its extension, and what tells its cases apart."""
        stem = Path(self.file).stem
        if self.file.endswith(".tsp"):
            return f"{stem}, k = {self.k}"
        return f"{stem} at {self.capacity}" if self.capacity.isdigit() else stem

    def read(self, data: Path) -> Instance:
        """Read the instance as its source states it."""
        settings: dict[str, Any] = {"rounding": self.rounding, "split": self.split}
        if self.file.endswith(".tsp"):
            settings |= {"sites": "points", "metric": "euclidean"}
        elif self.capacity != "file":
            settings["capacity"] = "none" if self.capacity == "none" else float(self.capacity)
        return read_instance(Path(data) / self.file, self.k, **settings)


class Solved(NamedTuple):
    """One checked solve."""

    name: str
    gap: float
    excess: float  # over the published cost
    seconds: float
    verify_seconds: float

    @property
    def has_optimum(self) -> bool:
        """Whether the cost is the published one, or lower."""
        return self.excess <= ROUNDED_COSTS

    def __str__(self) -> str:
        return (
            f"{self.name}: gap {percent(self.gap)}, excess {percent(self.excess)}, "
            f"{self.seconds:.2f} s"
        )


def read_cases(data: Path, prefix: str | tuple[str, ...], capacities: bool) -> list[Case]:
    """Return the cases whose files start with `prefix`, with capacities or without."""
    with open(Path(data) / "reference_sites.csv", newline="", encoding="utf-8") as file:
        return [
            Case(
                row["file"],
                int(row["k"]) if row["k"] else None,
                row["rounding"] or None,
                row["capacity"],
                row["split"] == "yes",
                float(row["best_cost"]),
            )
            for row in csv.DictReader(file)
            if row["file"].startswith(prefix) and (row["capacity"] != "none") == capacities
        ]


def warm_up(capacities: bool) -> None:
    """Compile or load the kernels of the solver and the checker, on a table and on coordinates."""
    rng = np.random.default_rng(0)
    points, loads = rng.random((60, 2)), rng.integers(1, 9, 60)
    limited = {"loads": loads, "capacity": loads.sum() // 5}
    for settings in (limited, limited | {"split": True}) if capacities else ({},):
        placed = Instance(points, 6, sites="points", **settings)
        for instance in (placed, Instance.from_distances(placed.site_distances(), 6, **settings)):
            verify(instance, solve(instance, iterations=60))


def in_fresh_process(function: Any, *arguments: Any) -> Any:
    """Call a function in a new process, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def solve_case(case: Case, data: Path, **options: Any) -> Solved:
    """Solve a published case. Reading it is not timed."""
    return solve_checked(case.name, case.read(data), case.best_cost, **options)


def solve_checked(name: str, instance: Instance, best_cost: float | None, **options: Any) -> Solved:
    """Time `exact`, and stop if the checker or the published cost contradicts its result."""
    began = time.perf_counter()
    result = solve(instance, **options)
    solved_at = time.perf_counter()
    verdict = verify(instance, result, require_proof=True)
    seconds = solved_at - began, time.perf_counter() - solved_at
    if not verdict.ok:
        raise RuntimeError(f"{name}: the checker refused the result: {verdict}")
    if best_cost is not None and result.lower_bound > best_cost * (1 + ROUNDED_COSTS):
        raise RuntimeError(f"{name}: the bound {result.lower_bound} exceeds a published cost")
    solved = Solved(name, result.gap, excess(result.cost, best_cost or result.cost), *seconds)
    print(f"{solved}, verified in {solved.verify_seconds:.2f} s", file=sys.stderr, flush=True)
    return solved
