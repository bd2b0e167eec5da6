"""The command as a user meets it, in a new process, and how closely time limits hold."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from common import markdown_table, peak_megabytes

from mflp_models import Instance
from mflp_solvers import solve

LIMITED_METHODS = ("kmeans", "cooper", "dca-paper", "dca", "search", "exact")


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the tables "command" and "time-limits"."""
    return {
        "command": command_table(data, threads, quick),
        "time-limits": limit_table(threads, quick),
    }


def command_table(data: Path, threads: int, quick: bool) -> str:
    """Tabulate wall-clock time and peak memory, the first run with an empty cache of kernels."""
    common = ["--threads", str(threads)]
    large = ["solve", str(data / "pla85900.tsp"), "-k", "20", "--gap", "0.01", *common]
    cases = [
        ("`mflp --help`", ["--help"], 5),
        ("`mflp compare`, the first time", ["compare", *common], 1),
        ("`mflp compare`, later", ["compare", *common], 5),
        ("`mflp solve pla85900.tsp -k 20 --gap 0.01`", large, 3),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        for name, arguments, repeats in cases[: 1 if quick else None]:
            print(f"command: {name}", file=sys.stderr)
            runs = [_measure(arguments, cache) for _ in range(repeats)]
            seconds, megabytes = map(median, zip(*runs, strict=True))
            rows.append([name, f"{seconds:.2f}", f"{megabytes:.0f}"])
    return markdown_table(["command", "seconds", "peak MB"], rows)


def _measure(arguments: list[str], cache: str) -> tuple[float, float]:
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "mflp_solvers", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        peak = 0.0
        while process.poll() is None:
            peak = max(peak, peak_megabytes(process.pid))
            time.sleep(0.005)
    if process.returncode:
        raise RuntimeError(f"mflp {' '.join(arguments)} ended with status {process.returncode}")
    return time.perf_counter() - began, peak


def limit_table(threads: int, quick: bool) -> str:
    """Tabulate the seconds that `solve` takes on uniform points, for each limit and method."""
    rng, rows = np.random.default_rng(0), []
    for method in LIMITED_METHODS:  # nothing is timed on compiling
        solve(Instance(rng.random((30_000, 2)), 10), method, time_limit=2, threads=threads)
    for n, limit in [(3000, 0.1)] if quick else [(100_000, 1), (1_000_000, 1), (1_000_000, 5)]:
        print(f"time limits: {n:,} points", file=sys.stderr)
        instance, times = Instance(rng.random((n, 2)), 100), []
        for method in LIMITED_METHODS:
            began = time.perf_counter()
            solve(instance, method, time_limit=limit, threads=threads)
            times.append(f"{time.perf_counter() - began:.2f}")
        rows.append([f"{n:,}", limit, *times])
    return markdown_table(["points", "limit", *(f"`{name}`" for name in LIMITED_METHODS)], rows)
