"""Shorten a first run by compiling on two cores."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event


class _SecondCompiler(event.Listener):
    """Once this process has to compile, starts another on the kernels that it needs last."""

    process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: Any) -> None:
        if self.process is None:
            # -P keeps the user's folder, and any numpy.py in it, off the path.
            command = [sys.executable, "-P", "-m", "mflp_solvers.methods.exact.precompile"]
            silent = subprocess.DEVNULL
            with suppress(OSError):  # this process then compiles them itself
                self.process = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def compiling_ahead(wanted: bool) -> Iterator[None]:
    """If `wanted`, have the kernels of `exact` compiled into the cache beside those of `search`."""
    compiler = _SecondCompiler()
    if wanted:
        event.register("numba:compile", compiler)
    try:
        yield
    finally:
        if wanted:
            event.unregister("numba:compile", compiler)
        if compiler.process:
            compiler.process.terminate()
            compiler.process.wait()
