"""Compile every kernel by solving and verifying a sample of each kind of problem.

Run as a program, it takes them from the other end.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from ... import solve, verify
from ...core.samples import Kind
from ...methods.table import METHODS

Sample = tuple[Kind, int, int]  # with its numbers of points and of centres

_SPACES: list[dict[str, Any]] = [{}, {"on_globe": True}, {"dimension": 4}]
_SOURCES: list[dict[str, Any]] = [{"sites": source} for source in ("places", "dense", "sparse")]
_LIMITS: list[dict[str, Any]] = [
    {},
    {"capacity": True},
    {"capacity": True, "split": True},
    {"max_distance": True},
    {"min_load": True, "suppliers": True},
]
_AIMS: list[dict[str, Any]] = [
    *({"objective": objective} for objective in ("cover", "longest", "count")),
    {"power": 2.0},
    {"min_covered": True},
]
_ROUNDS = 30
_PROVED_POINTS = 1000
_SECONDS = 15  # without the compiling

SAMPLES: list[Sample] = [
    (Kind(), 10, 3),  # enumeration
    (Kind(capacity=True), 7, 2),
    (Kind(capacity=True, split=True), 7, 2),
    (Kind(), 30_000, 10),  # representatives in place of the points
    (Kind(on_globe=True), 30_000, 10),
    *((Kind(**where, **limits), 60, 6) for where in _SPACES + _SOURCES for limits in _LIMITS),
    *((Kind(**where, **aim), 60, 6) for where in _SPACES[:1] + _SOURCES for aim in _AIMS),
    *((Kind(**where, objective="longest"), 60, 6) for where in (*_SPACES[1:], {"norm": 1.5})),
    (Kind(on_globe=True, capacity=True, min_covered=True, min_load=True, suppliers=True), 60, 6),
    (Kind(norm=1.5), 60, 6),
    (Kind(sites="places", norm=1.5), 60, 6),
    (Kind(on_globe=True, sites="places"), 60, 6),
    (Kind(capacity=True), 20_000, 110),
    (Kind(sites="places"), 6_000, 10),
]


def instances() -> list[Instance]:
    """Return the samples, and a few problems that take rarer paths."""
    grid = np.indices((14, 14)).reshape(2, -1).T  # its bound needs cuts
    shared = Kind(capacity=True, split=True).sample(20, 3).replace(existing=[[5, 5]])
    rare = [Instance(grid, 45), shared, shared.replace(split=False)]
    return [kind.sample(n, k) for kind, n, k in SAMPLES] + rare


def compile_for(problems: Iterable[Instance]) -> None:
    """Run every method that has kernels and takes the problem, and check the result."""
    for instance in problems:
        for name, method in METHODS.items():
            if name == "mip" or method.refusal(instance):
                continue
            options: dict[str, Any] = {"iterations": 2, "gap": 0.05, "time_limit": _SECONDS}
            if method.proves and instance.n <= _PROVED_POINTS:
                options |= {"iterations": max(_ROUNDS, 3 * (instance.k or 0)), "gap": 1e-7}
            if instance.capacity is not None and instance.n > _PROVED_POINTS:
                options["time_limit"] = 0  # Only the quick first allocation is new here.
            verify(instance, solve(instance, name, threads=1, **options))


if __name__ == "__main__":
    compile_for(reversed(instances()))
