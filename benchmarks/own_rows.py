"""The Pyomo plugins on models with a modeller's own rows, beside HiGHS alone and `capacity=`.

Run one row by itself with: python benchmarks/own_rows.py DATA [NAME ...]
"""

import gc
import math
import sys
import time
from collections.abc import Callable, Collection
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from common import excess, load_instance, markdown_table, percent
from pyomo.contrib.solver.common.factory import SolverFactory

from mflp_models import Instance, mip_model
from mflp_solvers import solve
from mflp_solvers.core.compiled_model import CompiledModel
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run

POINTS, K, SITES = 1000, 10, 200
SECONDS = 25.0  # so that checking and loading, which no limit counts, end within 30 s
MOST_SECONDS, MOST_OVERHEAD = 30.0, 3.0
CAPACITY_CASES = ("p654.tsp", "u1060.tsp")
SPARE = 1.1


class Figures(NamedTuple):
    """What one solver reached."""

    cost: float
    bound: float
    seconds: float

    @property
    def gap(self) -> float:
        """The proven relative gap; infinite without a solution."""
        return 1 - max(self.bound, 0) / self.cost if self.cost < math.inf else math.inf

    def cells(self) -> list[str]:
        """Return the cost and the gap."""
        if self.cost == math.inf:
            return ["none", "-"]
        return [f"{self.cost:,.1f}", percent(self.gap, 2)]


def customers(n: int, sites: int | None = None) -> Instance:
    """Return seeded customers in and between 16 towns of a 100 by 100 square."""
    rng = np.random.default_rng(0)
    towns = rng.uniform(5, 95, (16, 2))
    points = rng.choice(towns, n, p=rng.dirichlet(np.full(16, 3))) + rng.normal(0, 5, (n, 2))
    points[: n // 4] = rng.uniform(0, 100, (n // 4, 2))
    weights = rng.integers(1, 10, n)
    return Instance(points, K, weights, sites=rng.uniform(0, 100, (sites, 2)) if sites else None)


def _load(model: Any, i: int) -> Any:
    return sum(model.weight[j] * model.U[i, j] for j in model.points)


def capacities(model: Any, instance: Instance) -> None:
    """Small and large centres, with a tenth to spare in all."""
    for i in model.centers:
        model.rows.add(_load(model, i) <= (0.09, 0.13)[i % 2] * instance.weights.sum())


def least_load(model: Any, instance: Instance) -> None:
    """Each centre carries at least 90% of the mean."""
    for i in model.centers:
        model.rows.add(_load(model, i) >= 0.9 * instance.weights.sum() / K)


def apart_and_together(model: Any, instance: Instance) -> None:
    """Customer 0 is kept apart from its nearest neighbour, and 1 together with its farthest."""
    near, far = (np.hypot(*(instance.points - instance.points[j]).T).argsort() for j in (0, 1))
    for i in model.centers:
        model.rows.add(model.U[i, 0] + model.U[i, near[1]] <= 1)
        model.rows.add(model.U[i, 1] == model.U[i, far[-1]])


def polygon(model: Any, _: Instance) -> None:
    """Centre 0 stands in a triangle near one corner."""
    corners = [(0, 0), (12, 2), (3, 10)]
    for (x0, y0), (x1, y1) in zip(corners, corners[1:] + corners[:1], strict=True):
        model.rows.add((x1 - x0) * (model.V[0, 1] - y0) >= (y1 - y0) * (model.V[0, 0] - x0))


def overtime(model: Any, instance: Instance) -> None:
    """Load above the mean costs 3 a unit, and at most a fifth more can be bought."""
    mean = instance.weights.sum() / K
    model.overtime = pyo.Var(model.centers, bounds=(0, mean / 5))
    for i in model.centers:
        model.rows.add(_load(model, i) <= mean + model.overtime[i])
    model.objective.expr += 3 * sum(model.overtime.values())


def counties(model: Any, instance: Instance) -> None:
    """At most one site opens in each of 4 by 3 counties."""
    county = (instance.sites // (25, 100 / 3)) @ (3, 1)
    for name in np.unique(county):
        model.rows.add(sum(model.open[i] for i in np.flatnonzero(county == name)) <= 1)


def budget(model: Any, instance: Instance) -> None:
    """A site costs more the more weight is near it, and the budget is for average ones."""
    near = instance.weights @ (instance.site_distances() < 10)
    prices = (50 + near) * np.random.default_rng(1).uniform(0.8, 1.2, len(near))
    model.rows.add(sum(prices[i] * model.open[i] for i in model.sites) <= K * prices.mean())


EXAMPLES: dict[str, tuple[Callable[[Any, Instance], None], int | None]] = {
    "capacities": (capacities, None),
    "minimum load": (least_load, None),
    "apart and together": (apart_and_together, None),
    "polygon": (polygon, None),
    "overtime": (overtime, None),
    "counties": (counties, SITES),
    "budget": (budget, SITES),
}


def example(name: str, n: int) -> Any:
    """Return a worked example's model."""
    add_rows, sites = EXAMPLES[name]
    instance = customers(n, sites)
    model = mip_model(instance)
    model.rows = pyo.ConstraintList()
    add_rows(model, instance)
    return model


def _verified_cost(model: Any) -> float:
    """Return the loaded objective, once Pyomo's own evaluation finds that every row holds."""
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if min(row.lslack(), row.uslack()) < -1e-6:
            raise AssertionError(f"the loaded solution breaks {row.name}")
    return float(pyo.value(model.objective))


def _with_plugin(build: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Figures:
    plugin, model = SolverFactory("mflp_exact"), build(*arguments)
    plugin.solve(model, iterations=3, time_limit=2, threads=1, load_solutions=False)  # for kernels
    began = time.perf_counter()
    results = plugin.solve(model, time_limit=seconds, threads=1)
    taken = time.perf_counter() - began
    cost = math.inf if results.incumbent_objective is None else _verified_cost(model)
    return Figures(cost, results.objective_bound or 0, taken)


def _with_highs(name: str, n: int, seconds: float) -> Figures:
    program = CompiledModel(example(name, n)).program
    run = Run(RunOptions.checked(seconds))
    answer = program.solve(run, gap=1e-4)
    return Figures(answer.objective, answer.bound, run.elapsed())


def _capacitated(data: Path, name: str) -> Instance:
    instance = load_instance(data, name, K)
    return instance.replace(capacity=math.ceil(SPARE * instance.n / K))


def _with_capacity_rows(data: Path, name: str) -> Any:
    instance = _capacitated(data, name)
    model = mip_model(instance.replace(capacity=None))
    model.rows = pyo.ConstraintList()
    for i in model.centers:
        model.rows.add(_load(model, i) / instance.capacity[i] <= 1)
    return model


def _with_library(data: Path, name: str, seconds: float) -> Figures:
    result = solve(_capacitated(data, name), time_limit=seconds, threads=1)
    return Figures(result.cost, result.lower_bound or 0, result.seconds)


def _overheads(name: str, n: int) -> list[str]:
    """Time building, and a solve whose method gets no time: reading, checking and loading."""
    SolverFactory("mflp_dca").solve(example(name, 50), iterations=1)  # loads the kernels
    builds, solves = [], []
    for factory in (SolverFactory, pyo.SolverFactory):
        gc.collect()  # the last model
        began = time.perf_counter()
        model = example(name, n)
        built = time.perf_counter()
        factory("mflp_dca").solve(model, time_limit=0, threads=1)
        builds.append(built - began)
        solves.append(time.perf_counter() - built)
        _verified_cost(model)
        pairs = len(model.U)
        del model
    times = [max(builds), *solves]
    met = max(times) <= MOST_OVERHEAD
    return [name, f"{pairs:,}", *(f"{seconds:.1f}" for seconds in times), _verdict(met)]


def _example_row(name: str, ours: Figures, highs: Figures) -> list[str]:
    if ours.bound > min(ours.cost, highs.cost) * (1 + 1e-6) or highs.bound > ours.cost * (1 + 1e-6):
        raise AssertionError(f"a bound is above a cost on {name}: {ours}, {highs}")
    met = ours.seconds <= MOST_SECONDS and ours.cost < highs.cost and ours.gap < highs.gap
    return [name, *ours.cells(), f"{ours.seconds:.1f}", *highs.cells(), _verdict(met)]


def _capacity_row(name: str, rows: Figures, stated: Figures) -> list[str]:
    above = excess(rows.cost, stated.cost)
    met = above <= 1e-4 and rows.gap <= 2 * stated.gap
    return [Path(name).stem, *rows.cells(), *stated.cells(), percent(above), _verdict(met)]


def _verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def _shown(row: list[str]) -> list[str]:
    print(" | ".join(row), flush=True)
    return row


def run(data: Path, threads: int, quick: bool, only: Collection[str] = ()) -> dict[str, str]:
    """Return the three tables. Each solver has one thread, and up to two of them run at once."""
    n, seconds = (100, 1.0) if quick else (POINTS, SECONDS)
    with ProcessPoolExecutor(min(threads, 2), get_context("spawn")) as pool:

        def both(ours: tuple[Any, ...], other: tuple[Any, ...]) -> list[Figures]:
            futures = pool.submit(_with_plugin, *ours, seconds), pool.submit(*other, seconds)
            return [future.result() for future in futures]

        example_rows = [
            _shown(_example_row(name, *both((example, (name, n)), (_with_highs, name, n))))
            for name in EXAMPLES
            if name in (only or EXAMPLES)
        ]
        case_rows = [
            _shown(_capacity_row(name, *both((_with_capacity_rows, case), (_with_library, *case))))
            for name in CAPACITY_CASES
            if name in (only or CAPACITY_CASES)
            for case in [(data, name)]
        ]
    overheads = ("capacities", "counties") if "overheads" in (only or ["overheads"]) else ()
    return {
        "own-rows": markdown_table(
            ["example", "cost", "gap", "seconds", "HiGHS's cost", "HiGHS's gap", "target"],
            example_rows,
        ),
        "capacity-rows": markdown_table(
            [
                "instance",
                "cost, as rows",
                "gap",
                "cost, with `capacity=`",
                "gap",
                "excess",
                "target",
            ],
            case_rows,
        ),
        "plugin-overheads": markdown_table(
            [
                "model",
                "entries of U",
                "build, s",
                "solve, s",
                "with `pyo.SolverFactory`, s",
                "target",
            ],
            [_shown(_overheads(name, n)) for name in overheads],
        ),
    }


if __name__ == "__main__":
    for table in run(Path(sys.argv[1]), threads=2, quick=False, only=sys.argv[2:]).values():
        print(f"{table}\n")
