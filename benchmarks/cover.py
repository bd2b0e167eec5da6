"""Maximal covering at sites: the published cases of four US counties, and spopt beside them."""

import csv
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
from common import markdown_table, percent
from site_references import in_fresh_process

from mflp_models import Instance, Solution, read_instance
from mflp_solvers import solve, verify

SECONDS = 14
MEAN_SHORTFALL, MOST_SHORTFALL, MOST_GAP = 5e-4, 2.5e-3, 0.02
TIGHT_CASE, TIGHT_GAP = "new-york, k = 50", 5e-4
PEER_CASES, PEER_SECONDS = (TIGHT_CASE,), 30


class Case(NamedTuple):
    """A row of reference_cover.csv."""

    file: Path
    k: int
    radius: float
    best_covered: float

    def read(self) -> Instance:
        """Return the instance, with every point a site."""
        rules = {"sites": "points", "objective": "cover", "radius": self.radius}
        return read_instance(self.file, self.k, **rules)


class Covered(NamedTuple):
    """How a run ended."""

    shortfall: float
    gap: float
    seconds: float


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "cover" and "cover-spopt"."""
    with open(Path(data) / "reference_cover.csv", newline="", encoding="utf-8") as file:
        cases = {
            f"{Path(row['file']).stem}, k = {row['k']}": Case(
                Path(data) / row["file"],
                int(row["k"]),
                float(row["radius_km"]),
                float(row["best_covered"]),
            )
            for row in csv.DictReader(file)
        }
    places = np.random.default_rng(0).random((300, 2))
    warm = Instance(places, 14, sites="points", objective="cover", radius=0.13)
    verify(warm, solve(warm, iterations=40))
    names, seconds = ([TIGHT_CASE], 3) if quick else (list(cases), SECONDS)
    ours = {name: _solved(name, cases[name], seconds, threads) for name in names}
    peers = {name: cases[name] for name in PEER_CASES if name in ours}
    return {
        "cover": _cover_table(ours),
        "cover-spopt": _spopt_table(peers, ours, seconds if quick else PEER_SECONDS, threads),
    }


def _solved(name: str, case: Case, seconds: float, threads: int) -> Covered:
    instance = case.read()
    result = solve(instance, time_limit=seconds, threads=threads)
    if not (verdict := verify(instance, result, require_proof=True)).ok:
        raise RuntimeError(f"{name}: the checker refused the result: {verdict}")
    if instance.weights.sum() - result.lower_bound < case.best_covered:
        raise RuntimeError(f"{name}: the bound rules out a published cover")
    found = Covered(1 - result.covered / case.best_covered, result.gap, result.seconds)
    print(f"{name}: {found}", file=sys.stderr, flush=True)
    return found


def _cover_table(ours: dict[str, Covered]) -> str:
    rows = []
    for name, (shortfall, gap, seconds) in ours.items():
        is_met = shortfall <= MOST_SHORTFALL and gap <= (
            TIGHT_GAP if name == TIGHT_CASE else MOST_GAP
        )
        met = "yes" if is_met else "**no**"
        rows.append([name, percent(shortfall), percent(gap), f"{seconds:.1f}", met])
    average = mean(one.shortfall for one in ours.values())
    rows.append(
        ["mean", percent(average), "", "", "yes" if average <= MEAN_SHORTFALL else "**no**"]
    )
    return markdown_table(["instance", "shortfall", "gap proved", "s", "met"], rows)


def _spopt_table(
    cases: dict[str, Case], ours: dict[str, Covered], seconds: float, threads: int
) -> str:
    rows = []
    for name, case in cases.items():
        theirs = ["not installed", "", ""]
        if find_spec("spopt") is not None:
            shortfall, gap, spent = in_fresh_process(_by_spopt, case, seconds, threads)
            theirs = [percent(shortfall), percent(gap), f"{spent:.1f}"]
        shortfall, gap, spent = ours[name]
        rows.append([name, percent(shortfall), percent(gap), f"{spent:.1f}", *theirs])
    figures = [f"{who} {what}" for who in ("mflp", "spopt") for what in ("shortfall", "gap", "s")]
    return markdown_table(["instance", *figures], rows)


def _by_spopt(case: Case, seconds: float, threads: int) -> Covered:
    """Time building the model and HiGHS, which has the time limit to itself."""
    import pulp
    from spopt.locate import MCLP

    instance = case.read()
    table, began = instance.site_distances(), time.perf_counter()
    model = MCLP.from_cost_matrix(table, instance.weights, case.radius, case.k)
    model.problem.solve(pulp.HiGHS(msg=False, threads=threads, timeLimit=seconds))
    spent = time.perf_counter() - began
    sites = np.flatnonzero([(variable.value() or 0) > 0.5 for variable in model.fac_vars])
    covered = Solution.scored(instance, sites=sites).covered if len(sites) else 0.0
    most = min(abs(model.problem.solverModel.getInfo().mip_dual_bound), instance.weights.sum())
    return Covered(1 - covered / case.best_covered, 1 - covered / most, spent)
