"""`exact` at sites with capacities, on the published cases, and HiGHS on some of them."""

import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from common import excess, markdown_table, percent
from site_references import ROUNDED_COSTS, Case, Solved, read_cases, solve_case, warm_up

from mflp_models import Instance
from mflp_solvers import solve

LIMIT = 60.0
LARGE = ("lorena/p3038", "lorena/fnl4461")
BESIDE_HIGHS = ("cap124", "pmedcap11", "SJC3a", "capa at 8000")
YANG_OPTIMA = {"yang1": 30181, "yang6": 27977, "yang11": 35648, "yang16": 39318}


class Family(NamedTuple):
    """Cases with one target, which each meets or misses."""

    name: str
    prefixes: tuple[str, ...]
    gap_asked: float
    target: str
    most_excess: float
    most_gap: float
    most_seconds: float = float("inf")

    def is_met_by(self, solved: Solved) -> bool:
        """Return whether one case is within all three limits."""
        is_close = solved.excess <= self.most_excess and solved.gap <= self.most_gap
        return is_close and solved.seconds <= self.most_seconds


SMALL_WAREHOUSES = tuple(f"cap/cap{digit}" for digit in range(1, 10))
LARGE_WAREHOUSES = ("cap/capa", "cap/capb", "cap/capc")
FAMILIES = (
    Family("pmedcap", ("pmedcap/",), 1e-4, "19 optima, 18 gaps ≤ 1%", ROUNDED_COSTS, 1e-2),
    Family("SJC", ("lorena/SJC",), 1e-4, "excess ≤ 0.1%, gap ≤ 0.3%", 1e-3, 3e-3),
    Family("cap41 to cap134, split", SMALL_WAREHOUSES, 1e-6, "proved in 5 s", 1e-6, 1e-6, 5),
    Family(
        "capa, capb, capc, split", LARGE_WAREHOUSES, 1e-4, "excess ≤ 0.05%, gap ≤ 0.5%", 5e-4, 5e-3
    ),
)


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "capacitated-sites", "capacitated-sites-highs" and "opening-costs"."""
    warm_up(capacities=True)
    solve(Instance([0, 1, 5], 2, sites="points"), "mip")  # so that importing Pyomo is not timed
    options = {"time_limit": 2.0 if quick else LIMIT, "threads": threads}
    summaries, single = [], []
    for family in FAMILIES:
        cases = read_cases(data, family.prefixes, capacities=True)[: 1 if quick else None]
        runs = [solve_case(case, data, gap=family.gap_asked, **options) for case in cases]
        summaries.append(_summary(family, runs))
        for case, solved in zip(cases, runs, strict=True):
            if case.name in (("cap41",) if quick else BESIDE_HIGHS):
                highs = _by_highs(case, data, gap=family.gap_asked, **options)
                single.append([*_cells(solved), *highs])
    for case in [] if quick else read_cases(data, LARGE, capacities=True):
        single.append([*_cells(solve_case(case, data, **options)), "not run", "", ""])
    header = ["cases", "target", "gap asked", "optima", "worst excess", "worst gap", "median s"]
    header += ["longest s", "longest `verify` s", "misses"]
    ours = ["instance", "excess", "gap", "s", "`verify` s"]
    return {
        "capacitated-sites": markdown_table(header, summaries),
        "capacitated-sites-highs": markdown_table(
            [*ours, "HiGHS: excess", "HiGHS: gap", "HiGHS: s"], single
        ),
        "opening-costs": _with_opening_costs(data, 1 if quick else None, options),
    }


def _with_opening_costs(data: Path, count: int | None, options: dict[str, float]) -> str:
    rows = []
    for name, optimum in list(YANG_OPTIMA.items())[:count]:
        case = Case(f"holmberg/{name}.txt", None, None, "file", False, optimum)
        solved = solve_case(case, data, **options)
        rows.append([*_cells(solved), "excess ≤ 0.1%", "yes" if solved.excess <= 1e-3 else "no"])
    return markdown_table(["instance", "excess", "gap", "s", "`verify` s", "target", "met"], rows)


def _summary(family: Family, runs: list[Solved]) -> list[str]:
    return [
        family.name,
        family.target,
        f"{100 * family.gap_asked:g}%",
        f"{sum(one.has_optimum for one in runs)} of {len(runs)}",
        percent(max(one.excess for one in runs)),
        percent(max(one.gap for one in runs)),
        f"{median(one.seconds for one in runs):.2f}",
        f"{max(one.seconds for one in runs):.2f}",
        f"{max(one.verify_seconds for one in runs):.2f}",
        "; ".join(str(one) for one in runs if not family.is_met_by(one)) or "none",
    ]


def _cells(solved: Solved) -> list[str]:
    seconds = (f"{value:.2f}" for value in (solved.seconds, solved.verify_seconds))
    return [solved.name, percent(solved.excess), percent(solved.gap), *seconds]


def _by_highs(case: Case, data: Path, **options: float) -> list[str]:
    instance, began = case.read(data), time.perf_counter()
    result = solve(instance, "mip", **options)
    seconds = time.perf_counter() - began
    gap = percent(result.gap) if result.lower_bound else "no bound"
    cells = [percent(excess(result.cost, case.best_cost)), gap, f"{seconds:.2f}"]
    print(f"{case.name} by HiGHS: {', '.join(cells)}", file=sys.stderr, flush=True)
    return cells
