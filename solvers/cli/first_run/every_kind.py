"""Compile every kernel by solving and verifying a sample of each kind of problem.

Run as a program, it takes them from the other end.
"""

from collections.abc import Iterable
from typing import Any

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
]
_ROUNDS = 30
_SECONDS = 5  # without the compiling

SAMPLES: list[Sample] = [
    (Kind(), 10, 3),  # enumeration
    (Kind(), 30_000, 10),  # representatives in place of the points
    (Kind(on_globe=True), 30_000, 10),
    *((Kind(**where, **limits), 60, 6) for where in _SPACES + _SOURCES for limits in _LIMITS),
    (Kind(on_globe=True, sites="places"), 60, 6),
    (Kind(sites="places"), 6_000, 10),
]


def compile_for(samples: Iterable[Sample]) -> None:
    """Run every method that has kernels and takes the problem, and check the result."""
    for kind, n, k in samples:
        instance = kind.sample(n, k)
        for name, method in METHODS.items():
            if name != "mip" and not method.refusal(instance):
                steps, gap = (_ROUNDS, 1e-7) if method.proves and n < 100 else (2, 0.05)
                options: dict[str, Any] = {"iterations": steps, "gap": gap, "threads": 1}
                verify(instance, solve(instance, name, time_limit=_SECONDS, **options))


if __name__ == "__main__":
    compile_for(reversed(SAMPLES))
