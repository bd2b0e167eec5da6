"""`exact` for the longest trip and the fewest centres, and spopt beside it."""

import csv
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import numpy as np
from common import markdown_table, percent
from site_references import Solved, in_fresh_process, solve_checked

from mflp_models import Instance, read_instance
from mflp_solvers import solve, verify

SECONDS = 10  # for each large case
PMED_SECONDS = 5
MEAN_EXCESS, MOST_GAP = 0.01, 0.06
PROOF_SECONDS = 15
TO_PROVE = ("u1060, k = 10", "rl1323, k = 10", "pr439, k = 20, anywhere")
PROOF = 1e-4
PEER_SECONDS = 30


class Case(NamedTuple):
    """A row of reference_longest.csv."""

    file: str
    k: int
    sites: str  # "nodes", "points" or "anywhere"
    best_radius: float

    @property
    def name(self) -> str:
        """What a table calls it."""
        return f"{Path(self.file).stem}, k = {self.k}" + ", anywhere" * (self.sites == "anywhere")

    def read(self, data: Path) -> Instance:
        """Read the file, with unrounded distances."""
        settings: dict[str, Any] = {} if self.sites == "nodes" else {"metric": "euclidean"}
        if self.sites == "points":
            settings |= {"sites": "points"}
        return read_instance(data / self.file, self.k, objective="longest", **settings)

    def solve(self, data: Path, **options: float) -> Solved:
        """Solve and verify. Reading is not timed."""
        # The references have two decimals, and no bound may pass one by more.
        solved = solve_checked(self.name, self.read(data), self.best_radius + 0.005, **options)
        cost = (1 + solved.excess) * (self.best_radius + 0.005)
        return solved._replace(excess=round(cost, 2) / self.best_radius - 1)


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "longest-pmed", "longest-large", "longest-roads" and "longest-spopt"."""
    with open(data / "reference_longest.csv", newline="", encoding="utf-8") as file:
        cases = [
            Case(row["file"], int(row["k"]), row["sites"], float(row["best_radius"]))
            for row in csv.DictReader(file)
        ]
    pmed = [case for case in cases if case.sites == "nodes"]
    large = [case for case in cases if case.sites != "nodes"]
    warm_up()
    return {
        "longest-pmed": pmed_table(pmed[: 2 if quick else None], data, threads),
        "longest-large": large_table(large[: 1 if quick else None], data, threads),
        "longest-roads": roads_table(data, threads),
        "longest-spopt": spopt_table([pmed[0], pmed[5]][: 1 if quick else None], data, threads),
    }


def warm_up() -> None:
    """Compile or load the kernels of the solver and the checker."""
    anywhere = Instance(np.random.default_rng(0).random((150, 2)), 9, objective="longest")
    placed = anywhere.replace(sites="points")
    tabled = Instance.from_distances(placed.site_distances(), 9, objective="longest")
    for instance in (anywhere, placed, tabled):
        verify(instance, solve(instance, iterations=3))


def pmed_table(cases: list[Case], data: Path, threads: int) -> str:
    """Tabulate the whole family in one row."""
    runs = [case.solve(data, gap=0, time_limit=60, threads=threads) for case in cases]
    slowest = max(runs, key=lambda one: one.seconds)
    proved = [one for one in runs if one.gap == 0 and one.has_optimum]
    row = [
        "pmed1 to pmed40",
        f"{len(proved)} of {len(runs)}",
        sum(one.seconds <= PMED_SECONDS for one in proved),
        f"{median(one.seconds for one in runs):.2f}",
        f"{slowest.seconds:.2f} ({slowest.name})",
        f"{max(one.verify_seconds for one in runs):.2f}",
    ]
    header = ["cases", "optima proved", f"in {PMED_SECONDS} s", "median s", "longest s"]
    return markdown_table([*header, "longest `verify` s"], [row])


def large_table(cases: list[Case], data: Path, threads: int) -> str:
    """Tabulate each case, and the mean excess."""
    runs, rows = [case.solve(data, time_limit=SECONDS, threads=threads) for case in cases], []
    for one in runs:
        target, is_met = f"gap {percent(MOST_GAP, 0)}", one.gap <= MOST_GAP
        if one.name in TO_PROVE:
            target = f"proved in {PROOF_SECONDS} s"
            is_met = one.gap <= PROOF and one.seconds <= PROOF_SECONDS
        times = [f"{one.seconds:.1f}", f"{one.verify_seconds:.1f}"]
        figures = [percent(one.excess, 2), percent(one.gap, 2), *times]
        rows.append([one.name, *figures, target, _met(is_met)])
    excess = mean(one.excess for one in runs)
    target = f"excess {percent(MEAN_EXCESS, 0)}"
    rows.append(["mean", percent(excess, 2), "", "", "", target, _met(excess <= MEAN_EXCESS)])
    return markdown_table(["instance", "excess", "gap", "s", "`verify` s", "target", "met"], rows)


def roads_table(data: Path, threads: int) -> str:
    """Tabulate the two questions about San Francisco's stores."""
    roads, rows = data / "roads", []
    files: dict[str, Any] = {
        "sites": roads / "sf_stores.csv",
        "distances": roads / "sf_distances.csv",
    }
    for name, known, settings in (
        ("fewest stores within 5,000 m", 8, {"k": None, "objective": "count", "radius": 5000}),
        ("longest trip in m, k = 4", 7403, {"k": 4, "objective": "longest"}),
    ):
        instance = read_instance(roads / "sf_tracts.csv", **settings, **files)
        result = solve(instance, threads=threads)
        is_proved = result.status == "optimal" and verify(instance, result, require_proof=True).ok
        is_met = is_proved and round(result.cost) == known and result.seconds < 1
        figures = [f"{result.cost:,.0f}", f"{result.lower_bound:,.0f}", f"{result.seconds:.2f}"]
        rows.append([name, *figures, f"{known:,} in 1 s", _met(is_met)])
    return markdown_table(["San Francisco", "cost", "bound", "s", "target", "met"], rows)


def spopt_table(cases: list[Case], data: Path, threads: int) -> str:
    """Tabulate both from the same table of distances."""
    rows = []
    for case in cases:
        table, began = case.read(data).site_distances(), time.perf_counter()
        stated = Instance.from_distances(table, case.k, objective="longest")
        ours = solve(stated, gap=0, threads=threads)
        row = [case.name, f"{ours.cost:.0f}", f"{time.perf_counter() - began:.2f}"]
        if find_spec("spopt") is None:
            rows.append([*row, "not installed", ""])
            continue
        cost, seconds = in_fresh_process(_by_spopt, table, case.k, threads)
        stopped = " (time limit)" if seconds >= PEER_SECONDS else ""
        rows.append([*row, f"{cost:.0f}", f"{seconds:.1f}{stopped}"])
    return markdown_table(["instance", "mflp", "s", "spopt with HiGHS", "s"], rows)


def _by_spopt(table: np.ndarray, k: int, threads: int) -> tuple[float, float]:
    """Return the cost and the seconds, with building the model and without importing."""
    import pulp
    from spopt.locate import PCenter

    began = time.perf_counter()
    model = PCenter.from_cost_matrix(table, k)
    model.problem.solve(pulp.HiGHS(msg=False, threads=threads, timeLimit=PEER_SECONDS))
    seconds = time.perf_counter() - began
    is_open = [(site.value() or 0) > 0.5 for site in model.fac_vars]
    return table[:, is_open].min(axis=1, initial=np.inf).max(), seconds


def _met(is_met: bool) -> str:
    return "yes" if is_met else "**no**"
