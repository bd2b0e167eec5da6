"""Shorten a first run by compiling on two cores."""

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

from ..core.options import RunOptions
from ..methods import table


class _SecondCompiler(event.Listener):
    """Once this process has to compile, starts another on the kernels that it needs last."""

    def __init__(self, module: str) -> None:
        self.module = module
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: Any) -> None:
        # Its work reaches this process only through the cache.
        if self.process is None and os.access(cache_folder(Path(__file__).parents[1]), os.W_OK):
            # -P keeps the user's folder, and any numpy.py in it, off the path.
            command = [sys.executable, "-P", "-m", self.module]
            silent = subprocess.DEVNULL
            with suppress(OSError):  # this process then compiles them itself
                self.process = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def compiling_ahead(
    methods: Iterable[str], instance: Instance | None, threads: int | None
) -> Iterator[None]:
    """Have a method's last kernels compiled into the cache, if there is a core to spare."""
    programs = [row.precompile for name in methods if (row := table.METHODS.get(name))]
    program = next(filter(None, programs), None)
    cores = RunOptions.checked().threads
    if program is None or min(threads or cores, cores) == 1 or (instance and instance.at_sites):
        yield
        return
    compiler = _SecondCompiler(f"{table.__package__}.{program}")
    event.register("numba:compile", compiler)
    try:
        yield
    finally:
        event.unregister("numba:compile", compiler)
        if compiler.process:
            compiler.process.terminate()
            compiler.process.wait()
