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


def _is_open(model: Any, i: int) -> Any:
    return model.open[i] if hasattr(model, "open") else 1


def second_load(model: Any, instance: Instance) -> None:
    """Weight and volume each have a capacity, with 15% to spare. Goods are bulkier in the east."""
    bulk = np.random.default_rng(2).uniform(0.5, 1.5, instance.n)
    volumes = (bulk * (2 + instance.points[:, 0].clip(0) / 12)).round(1)
    for loads in (instance.weights, volumes):
        for i in model.centers:
            carried = sum(loads[j] * model.U[i, j] for j in model.points)
            model.rows.add(carried <= 1.15 * loads.sum() / K * _is_open(model, i))


def fixed_charge(model: Any, instance: Instance) -> None:
    """A centre that carries more than the mean pays 1.5 times the mean, once."""
    total = instance.weights.sum()
    model.large = pyo.Var(model.centers, domain=pyo.Binary)
    for i in model.centers:
        model.rows.add(_load(model, i) <= total / K + total * model.large[i])
    model.objective.expr += 1.5 * total / K * sum(model.large.values())


def balance(model: Any, instance: Instance) -> None:
    """The largest load exceeds the smallest by at most 30% of the mean."""
    total = instance.weights.sum()
    model.largest = pyo.Var(domain=pyo.NonNegativeReals)
    model.smallest = pyo.Var(domain=pyo.NonNegativeReals)
    for i in model.centers:
        model.rows.add(_load(model, i) <= model.largest)
        model.rows.add(_load(model, i) >= model.smallest - total * (1 - _is_open(model, i)))
    model.rows.add(model.largest - model.smallest <= 0.3 * total / K)


class Example(NamedTuple):
    """A model, and how it is run."""

    add_rows: Callable[[Any, Instance], None]
    points: int = POINTS
    sites: int | None = None
    gap: float = 1e-4  # at which the plugin stops
    target: float = 1e-3
    beside_highs: bool = False


EXAMPLES = {
    "capacities": Example(capacities, beside_highs=True),
    "minimum load": Example(least_load, beside_highs=True),
    "apart and together": Example(apart_and_together),
    "polygon": Example(polygon),
    "overtime": Example(overtime),
    "counties": Example(counties, sites=SITES, beside_highs=True),
    "budget": Example(budget, sites=SITES),
    "second load": Example(second_load, 500, gap=5e-3, target=0.01),
    "fixed charge": Example(fixed_charge, 500, gap=5e-3, target=0.01),
    "balance": Example(balance, 500, gap=5e-3, target=0.01),
    "second load at sites": Example(second_load, 500, 50, gap=5e-3, target=0.01),
    "fixed charge at sites": Example(fixed_charge, 500, 50, gap=5e-3, target=0.01),
    "balance at sites": Example(balance, 500, 50, gap=5e-3, target=0.01),
}


def example(name: str, n: int | None = None) -> Any:
    """Return a worked example's model, on its own number of points unless `n` is given."""
    stated = EXAMPLES[name]
    instance = customers(n or stated.points, stated.sites)
    model = mip_model(instance)
    model.rows = pyo.ConstraintList()
    stated.add_rows(model, instance)
    return model


def _verified_cost(model: Any) -> float:
    """Return the loaded objective, once Pyomo's own evaluation finds that every row holds."""
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if min(row.lslack(), row.uslack()) < -1e-6:
            raise AssertionError(f"the loaded solution breaks {row.name}")
    return float(pyo.value(model.objective))


def _with_plugin(
    build: Callable[..., Any], arguments: tuple[Any, ...], seconds: float, gap: float = 1e-4
) -> Figures:
    plugin, model = SolverFactory("mflp_exact"), build(*arguments)
    plugin.solve(model, iterations=3, time_limit=2, threads=1, load_solutions=False)  # for kernels
    began = time.perf_counter()
    results = plugin.solve(model, time_limit=seconds, gap=gap, threads=1)
    taken = time.perf_counter() - began
    cost = math.inf if results.incumbent_objective is None else _verified_cost(model)
    return Figures(cost, results.objective_bound or 0, taken)


def _with_highs(name: str, n: int | None, seconds: float) -> Figures:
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


def _example_row(name: str, ours: Figures, highs: Figures | None) -> list[str]:
    both = [ours, highs or ours]
    if max(one.bound for one in both) > min(one.cost for one in both) * (1 + 1e-6):
        raise AssertionError(f"a bound is above a cost on {name}: {ours}, {highs}")
    target = EXAMPLES[name].target
    met = ours.seconds <= MOST_SECONDS and ours.gap <= target
    met &= highs is None or (ours.cost < highs.cost and ours.gap < highs.gap)
    beside = highs.cells() if highs else ["not run", ""]
    return [name, *ours.cells(), f"{ours.seconds:.1f}", *beside, percent(target, 1), _verdict(met)]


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
    n, seconds = (100, 1.0) if quick else (None, SECONDS)
    with ProcessPoolExecutor(min(threads, 2), get_context("spawn")) as pool:
        examples = {
            name: (
                pool.submit(_with_plugin, example, (name, n), seconds, stated.gap),
                pool.submit(_with_highs, name, n, seconds) if stated.beside_highs else None,
            )
            for name, stated in EXAMPLES.items()
            if name in (only or EXAMPLES)
        }
        cases = {
            name: (
                pool.submit(_with_plugin, _with_capacity_rows, (data, name), seconds),
                pool.submit(_with_library, data, name, seconds),
            )
            for name in CAPACITY_CASES
            if name in (only or CAPACITY_CASES)
        }
        example_rows = [
            _shown(_example_row(name, ours.result(), highs.result() if highs else None))
            for name, (ours, highs) in examples.items()
        ]
        case_rows = [
            _shown(_capacity_row(name, rows.result(), stated.result()))
            for name, (rows, stated) in cases.items()
        ]
    overheads = ("capacities", "counties") if "overheads" in (only or ["overheads"]) else ()
    return {
        "own-rows": markdown_table(
            ["example", "cost", "gap", "seconds", "HiGHS's cost", "HiGHS's gap", "target", "met"],
            example_rows,
        ),
        "capacity-rows": markdown_table(
            ["instance", "cost, as rows", "gap", "cost, with `capacity=`", "gap", "excess", "met"],
            case_rows,
        ),
        "plugin-overheads": markdown_table(
            ["model", "entries of U", "build, s", "solve, s", "with `pyo.SolverFactory`, s", "met"],
            [_shown(_overheads(name, n or POINTS)) for name in overheads],
        ),
    }


if __name__ == "__main__":
    for table in run(Path(sys.argv[1]), threads=2, quick=False, only=sys.argv[2:]).values():
        print(f"{table}\n")
