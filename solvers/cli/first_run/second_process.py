"""Compile on a second core. Its work arrives through the cache, where each kernel has a lock."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from mflp_models.instance import Instance
from mflp_models.kernel_cache import cache_folder

from ...core.options import RunOptions
from ...core.samples import Kind


class _SecondCompiler(event.Listener):
    """Starts a program of this package once this process has to compile."""

    def __init__(self, program: str, arguments: Iterable[str]) -> None:
        # -P keeps the user's folder, and any numpy.py in it, off the path.
        self.command = [sys.executable, "-P", "-m", f"{__package__}.{program}", *arguments]
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: Any) -> None:
        if self.process is None and os.access(kernels_folder(), os.W_OK):
            silent = subprocess.DEVNULL
            with suppress(OSError):  # this process then compiles everything itself
                self.process = subprocess.Popen(
                    self.command, stdin=silent, stdout=silent, stderr=silent
                )

    def on_end(self, _: Any) -> None:
        pass


def kernels_folder() -> Path:
    """Return where this installation's kernels are kept."""
    return cache_folder(Path(__file__).parents[2])


@contextmanager
def second_compiler(program: str, *arguments: str, threads: int | None = None) -> Iterator[None]:
    """Let the program help with any compiling meanwhile, if there is a core to spare."""
    cores = RunOptions.checked().threads
    if min(threads or cores, cores) == 1:
        yield
        return
    compiler = _SecondCompiler(program, arguments)
    event.register("numba:compile", compiler)
    try:
        yield
    finally:
        event.unregister("numba:compile", compiler)
        if compiler.process:
            compiler.process.terminate()
            compiler.process.wait()


def compiling_ahead(methods: Iterable[Any], instance: Instance | None, threads: int | None) -> Any:
    """Return a context in which the last kernels that the methods need are compiled early."""
    kind = Kind() if instance is None else Kind.of(instance)
    with_kernels = (name for name in methods if isinstance(name, str) and name != "mip")
    return second_compiler("rehearsal", json.dumps(kind), *with_kernels, threads=threads)
