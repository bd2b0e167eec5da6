"""Textbook models written by hand in Pyomo: `mflp_exact` beside HiGHS on the same model.

Run some rows by themselves with: python benchmarks/own_models.py DATA [NAME ...]
"""

import math
import sys
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from common import excess, markdown_table, percent
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from site_references import Case, read_cases

import mflp_solvers  # noqa: F401  (registers the plugins)
from mflp_models import Instance

CASES = {  # the file, and whether it has capacities
    "pmed6": ("pmed/pmed6.txt", False),
    "pmedcap11": ("pmedcap/pmedcap11.txt", True),
    "capa": ("cap/capa.txt", False),
}
QUICK_CASES = {"cap71": ("cap/cap71.txt", False)}
GAP = 1e-4
TARGET = 10  # times faster than HiGHS
MOST_SECONDS = 60.0
HIGHS_FACTOR = 12  # HiGHS is stopped at this many times our seconds, if that is sooner


def by_hand(instance: Instance) -> Any:
    """Write the model as a textbook does, with nothing of mflp in it."""
    costs = (instance.weights[:, None] * instance.site_distances()).tolist()
    model = pyo.ConcreteModel()
    model.I, model.J = pyo.RangeSet(0, instance.n - 1), pyo.RangeSet(0, instance.site_count - 1)
    model.y = pyo.Var(model.J, domain=pyo.Binary)
    is_whole = instance.capacity is not None and not instance.split
    model.x = pyo.Var(model.I, model.J, domain=pyo.Binary if is_whole else pyo.NonNegativeReals)
    model.assign = pyo.Constraint(model.I, rule=lambda m, i: sum(m.x[i, j] for j in m.J) == 1)
    model.link = pyo.Constraint(model.I, model.J, rule=lambda m, i, j: m.x[i, j] <= m.y[j])
    if instance.k is not None:
        model.count = pyo.Constraint(expr=sum(model.y.values()) == instance.k)
    if instance.capacity is not None:
        loads, room = instance.loads.tolist(), instance.capacity.tolist()
        model.room = pyo.Constraint(
            model.J, rule=lambda m, j: sum(loads[i] * m.x[i, j] for i in m.I) <= room[j] * m.y[j]
        )
    cost = sum(costs[i][j] * share for (i, j), share in model.x.items())
    if instance.opening_cost is not None:
        cost += sum(fee * model.y[j] for j, fee in enumerate(instance.opening_cost.tolist()))
    model.cost = pyo.Objective(expr=cost)
    return model


def _timed(solver: str, instance: Instance, seconds: float) -> tuple[float, float, bool]:
    """Return the seconds to read, solve and load a new model, its cost, and if that is proved."""
    model, began = by_hand(instance), time.perf_counter()
    results = SolverFactory(solver).solve(
        model,
        threads=1,
        rel_gap=GAP,
        time_limit=seconds,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if (cost := results.incumbent_objective) is not None:
        results.solution_loader.load_vars()
    proved = results.solution_status == SolutionStatus.optimal
    return time.perf_counter() - began, math.inf if cost is None else cost, proved


def _row(name: str, case: Case, data: Path) -> list[str]:
    instance = case.read(data)
    _timed("mflp_exact", instance, 1.0)  # loads the kernels
    ours, cost, proved = _timed("mflp_exact", instance, MOST_SECONDS)
    theirs, _, highs_proved = _timed("highs", instance, min(MOST_SECONDS, HIGHS_FACTOR * ours))
    more, above = "" if highs_proved else "over ", excess(cost, case.best_cost)
    verdict = "met" if theirs >= TARGET * ours else "**missed**" if highs_proved else "open"
    return [
        name,
        f"{instance.n * instance.site_count:,}",
        percent(above),
        f"{ours:.1f}",
        f"{more}{theirs:.1f}",
        f"{more}{theirs / ours:.1f}",
        verdict if proved and above <= GAP else "**missed**",
    ]


def run(data: Path, threads: int, quick: bool, only: Collection[str] = ()) -> dict[str, str]:
    """Return the table. Each solver has one thread."""
    rows = []
    for name, (file, capacities) in (QUICK_CASES if quick else CASES).items():
        if not only or name in only:
            rows.append(_row(name, read_cases(data, file, capacities)[0], data))
            print(" | ".join(rows[-1]), flush=True)
    header = ["model", "pairs", "excess", "seconds", "HiGHS's seconds", "ratio", "target"]
    return {"own-models": markdown_table(header, rows)}


if __name__ == "__main__":
    print(run(Path(sys.argv[1]), threads=1, quick=False, only=sys.argv[2:])["own-models"])
