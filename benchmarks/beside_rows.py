"""mflp's own rows of each part, without the peers, in terms that an earlier release knows too.

Run as a program, it lists a part's rows or measures one, for each line that `beside` sends.
"""

import csv
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from common import load_instance, read_references
from numba.core import event

from mflp_models import Instance, read_instance
from mflp_solvers import solve, verify

Figures = dict[str, float | None]  # seconds, gap, cost, and the seconds of `verify`
Rows = Iterator[tuple[str, Callable[[], Figures]]]


class Parts:
    """Each public method yields the rows of the part of its name. Newer parts have none."""

    def __init__(self, data: Path, threads: int, longest: float) -> None:
        self.data, self.threads, self.longest = data, threads, longest

    def _row(self, build: Any, method: str = "exact", limit: float = 60, **options: Any) -> Any:
        def measure() -> Figures:
            instance, seconds = build(), min(limit, self.longest)
            began = time.perf_counter()
            result = solve(instance, method, time_limit=seconds, threads=self.threads, **options)
            solved = time.perf_counter()
            figures = {"seconds": solved - began, "gap": result.gap, "cost": result.cost}
            # Only proofs of the same gap are comparable.
            if method == "exact" and result.status == "optimal":
                if not (verdict := verify(instance, result)).ok:
                    raise RuntimeError(verdict.message)
                figures["verify"] = time.perf_counter() - solved
            return figures | {"asked": options.get("gap", 1e-4)}

        return measure

    def _file(self, name: str, k: int, **settings: Any) -> Callable[[], Instance]:
        return lambda: load_instance(self.data, name, k).replace(**settings)

    def _capacitated(self) -> Iterator[tuple[str, Callable[[], Instance]]]:
        with open(self.data / "reference_capacities.csv", newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                build = self._file(row["file"], int(row["k"]), capacity=float(row["capacity"]))
                yield f"{row['file']}, k = {row['k']}", build

    def proofs(self) -> Rows:
        """The reference instances, and the large proofs."""
        from proofs import large_cases

        for row in read_references(self.data):
            yield f"{row.name}, k = {row.k}", self._row(self._file(row.instance, row.k))
        for name, instance, gap in large_cases(self.data):
            yield name, self._row(instance.replace, limit=15, gap=gap)

    def trees(self) -> Rows:
        """The hard cases, and a tiny one of each kind."""
        from trees import HARD_CASES, tiny_kinds

        for case in HARD_CASES:
            build = self._file if isinstance(case.source, str) else _uniform
            yield case.name, self._row(build(case.source, case.k))
        for name, (draw, metric) in tiny_kinds().items():
            points = draw(np.random.default_rng(0))
            yield name, self._row(partial(Instance, points, 4, metric=metric))

    def heuristics(self) -> Rows:
        """`search` on the reference instances."""
        for row in read_references(self.data):
            yield f"{row.name}, k = {row.k}", self._row(self._file(row.instance, row.k), "search")

    def scale(self) -> Rows:
        """`dca` on many points, and beside `cooper` on the reference instances' largest k."""
        for n in (100_000, 1_000_000):
            yield f"dca, {n:,} points", self._row(_uniform(n, 100), "dca")
        for name, k in {row.instance: row.k for row in read_references(self.data)}.items():
            for method in ("cooper", "dca"):
                yield f"{method}, {name}, k = {k}", self._row(self._file(name, k), method)

    def capacities(self) -> Rows:
        """Proofs under capacities, and under a distance limit."""
        for name, build in self._capacitated():
            yield name, self._row(build)
        yield "usa13509", self._row(self._file("usa13509.tsp", 20, capacity=744))
        yield "us-cities", self._row(partial(read_instance, "us-cities", 12, max_distance=900))

    def capacity_heuristics(self) -> Rows:
        """Each heuristic under capacities."""
        from capacity_heuristics import large_instances

        for name, build in self._capacitated():
            for method in ("cooper", "dca", "search"):
                yield f"{method}, {name}", self._row(build, method, 10)
        yield "dca, usa13509", self._row(self._file("usa13509.tsp", 20, capacity=744), "dca")
        for instance in large_instances(100_000):
            yield f"dca, {instance.name}", self._row(instance.replace, "dca")

    def own_rows(self) -> Rows:
        """`mflp_exact` on each worked example."""
        import own_rows as part

        def measure(build: Any, *arguments: Any) -> Figures:
            found = part._with_plugin(build, arguments, min(part.SECONDS, self.longest))
            return {"seconds": found.seconds, "gap": found.gap, "cost": found.cost, "asked": 1e-4}

        for name in part.EXAMPLES:
            yield name, partial(measure, part.example, name)
        for name in part.CAPACITY_CASES:
            yield name, partial(measure, part._with_capacity_rows, self.data, name)

    def sites(self) -> Rows:
        """OR-Library, TSPLIB and a road network, without capacities."""
        from site_references import read_cases
        from sites import PROOF, ROAD_GAP, TSPLIB_TARGETS, road_network

        for case in read_cases(self.data, "", capacities=False):
            gap = TSPLIB_TARGETS.get(case.name, [PROOF])[0]
            if case.name in TSPLIB_TARGETS or case.file.startswith(("pmed/", "cap/")):
                yield case.name, self._row(partial(case.read, self.data), gap=gap)

        @cache
        def roads() -> Instance:
            rng = np.random.default_rng(0)
            edges = road_network(100_000, rng)
            points, sites = (rng.choice(100_000, n, replace=False).tolist() for n in (20_000, 500))
            return Instance.from_network(edges, 20, rng.integers(1, 100, 20_000), points, sites)

        yield "roads", self._row(roads, gap=ROAD_GAP)

    def capacitated_sites(self) -> Rows:
        """The published cases at sites with capacities."""
        from capacitated_sites import FAMILIES, LARGE
        from site_references import read_cases

        for prefixes, gap in [*((f.prefixes, f.gap_asked) for f in FAMILIES), (LARGE, 1e-4)]:
            for case in read_cases(self.data, prefixes, capacities=True):
                yield case.name, self._row(partial(case.read, self.data), gap=gap)


def _uniform(n: int, k: int) -> Callable[[], Instance]:
    return lambda: Instance(np.random.default_rng(0).random((n, 2)), k)


def _without_compiling(measure: Callable[[], Figures]) -> Figures:
    """Measure, and once more if a kernel had to be compiled or loaded meanwhile."""
    with event.install_recorder("numba:compiler_lock") as recorder:
        figures = measure()
    return measure() if recorder.buffer else figures


def _serve(parts: Parts) -> None:
    rows_of = cache(lambda part: list(getattr(parts, part)()))
    for line in sys.stdin:
        part, index = json.loads(line)
        with redirect_stdout(sys.stderr):
            try:
                rows = rows_of(part)
                answer: Any = (
                    [name for name, _ in rows]
                    if index is None
                    else _without_compiling(rows[index][1])
                )
            except Exception as error:  # It is reported, and the other rows still run.
                answer = {"error": repr(error), "seconds": math.inf}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    _serve(Parts(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])))
