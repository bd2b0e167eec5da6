"""Run as a program, compile the kernels of a kind of problem, starting with the last one needed.

The process that solves compiles them as it comes to them, so the two meet in the middle. To learn
which they are without compiling any, this one first solves a tiny problem in plain Python.
"""

import json
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from mflp_models.kernel_compiler import KernelDispatcher

from ... import Result, solve, verify
from ...core.samples import Kind

Call = tuple[KernelDispatcher, tuple[Any, ...]]  # a kernel, and the types of its arguments

_POINTS, _CENTERS = 13, 2  # too many points for enumeration to take the bound's place


def kernels_called(work: Callable[[], object]) -> list[Call]:
    """Do the work with every kernel interpreted, and list those that Python called, in order."""
    calls: dict[Call, None] = {}
    depth = 0

    def interpret(kernel: KernelDispatcher, *arguments: Any, **named: Any) -> Any:
        nonlocal depth
        if depth == 0:
            if not named and len(arguments) == kernel.py_func.__code__.co_argcount:
                calls[kernel, tuple(map(kernel.typeof_pyval, arguments))] = None
            arguments = tuple(map(_as_kernels_see_it, arguments))
        depth += 1
        try:
            return kernel.py_func(*arguments, **named)
        finally:
            depth -= 1

    KernelDispatcher.__call__ = interpret  # type: ignore[method-assign, assignment]
    try:
        with np.errstate(all="ignore"):
            work()
    finally:
        del KernelDispatcher.__call__
    return list(calls)


def _as_kernels_see_it(value: Any) -> Any:
    """Let a record's fields be read as attributes."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.dtype((np.record, value.dtype)))
    if hasattr(value, "_fields"):
        return value._make(map(_as_kernels_see_it, value))
    return value


def compile_backwards(kind: Kind, methods: Iterable[str]) -> None:
    """Compile what the methods need, and then, if the core is still idle, what `verify` does."""
    calls, results = rehearse(kind, methods)
    for kernel, types in reversed(calls):
        kernel.compile(types)
    for result in results:
        verify(result.instance, result)


def rehearse(kind: Kind, methods: Iterable[str]) -> tuple[list[Call], list[Result]]:
    """Return the kernels that the methods call on a tiny problem, and the results."""
    instance, results = kind.sample(_POINTS, _CENTERS), []

    def solve_with_each() -> None:
        for method in methods:
            with suppress(Exception):  # The calls up to a failure or a refusal still count.
                results.append(solve(instance, method, iterations=2, gap=1e-9, threads=1))

    return kernels_called(solve_with_each), results


if __name__ == "__main__":
    compile_backwards(Kind(*json.loads(sys.argv[1])), sys.argv[2:])
