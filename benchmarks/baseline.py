"""An earlier release, to time beside this one. A part whose `run` takes `baseline` is given it."""

import os
from pathlib import Path
from typing import NamedTuple


class Baseline(NamedTuple):
    """An interpreter in which the earlier release is installed."""

    python: Path

    @property
    def environment(self) -> dict[str, str]:
        """This process's variables, less those that would lead it to our code or kernels."""
        ours = ("PYTHONPATH", "NUMBA_CACHE_DIR")
        return {name: value for name, value in os.environ.items() if name not in ours}
