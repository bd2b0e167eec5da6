"""The command as a user meets it, in a new process, and how closely time limits hold."""

import compileall
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from baseline import Baseline
from common import markdown_table, peak_megabytes

import mflp_models
import mflp_solvers
from mflp_models import Instance
from mflp_solvers import solve

LIMITED_METHODS = ("kmeans", "cooper", "dca-paper", "dca", "search", "exact")
PAPER_COST = "22.1352"  # the optimum of paper14
TUTORIAL = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"


class Case(NamedTuple):
    """A command, what it must print, and whether the earlier release runs it too."""

    name: str
    arguments: list[str]
    expected: str
    repeats: int
    compared: bool = True


def run(
    data: Path, threads: int, quick: bool = False, baseline: Baseline | None = None
) -> dict[str, str]:
    """Return the tables "command", "first-run" and "time-limits"."""
    return {
        "command": command_table(data, threads, quick, baseline),
        "first-run": tutorial_table(quick, baseline),
        "time-limits": limit_table(threads, quick),
    }


def command_table(data: Path, threads: int, quick: bool, baseline: Baseline | None) -> str:
    """Tabulate wall-clock time and peak memory, the first run with an empty cache of kernels."""
    common = ["--threads", str(threads)]
    large = ["solve", str(data / "pla85900.tsp"), "-k", "20", "--gap", "0.01", *common]
    cases = [
        Case("`mflp --help`", ["--help"], "compare", 5),
        Case("`mflp compare`, the first time", ["compare", *common], PAPER_COST, 1),
        Case("`mflp compare`, later", ["compare", *common], PAPER_COST, 3),
        Case("`mflp solve paper14`", ["solve", "paper14", *common], PAPER_COST, 7),
        Case("`mflp solve pla85900.tsp -k 20 --gap 0.01`", large, "lower bound", 3, False),
    ]
    for package in (mflp_models, mflp_solvers):  # as pip does, unless the install is editable
        compileall.compile_dir(package.__path__[0], quiet=1)
    releases, rows = _releases(baseline), []
    with tempfile.TemporaryDirectory() as caches:
        for number, (_, environment) in enumerate(releases):
            environment["NUMBA_CACHE_DIR"] = str(Path(caches, str(number)))
        for case in cases[: 1 if quick else None]:
            # In turns, so that a slow spell of the machine falls on both.
            turns = [
                [_measure(case, *release) for release in releases[: 1 + case.compared]]
                for _ in range(case.repeats)
            ]
            cells = []
            for runs in zip(*turns, strict=True):
                seconds, megabytes = map(median, zip(*runs, strict=True))
                cells += [f"{seconds:.2f}", f"{megabytes:.0f}"]
            rows.append([case.name, *cells, *["not run"] * (2 * len(releases) - len(cells))])
            print("command:", *rows[-1], sep="  ", file=sys.stderr)
    earlier = ["seconds, earlier release", "peak MB, earlier release"] * bool(baseline)
    return markdown_table(["command", "seconds", "peak MB", *earlier], rows)


def tutorial_table(quick: bool, baseline: Baseline | None) -> str:
    """Tabulate the tutorial's commands in their order, starting with an empty cache of kernels."""
    page = TUTORIAL.read_text(encoding="utf-8")
    lines = re.findall(r"^```sh\nmflp (.*)$", page, re.MULTILINE)[: 1 if quick else None]
    columns = []
    for python, environment in _releases(baseline):
        with tempfile.TemporaryDirectory() as folder:
            environment["NUMBA_CACHE_DIR"] = str(Path(folder, "cache"))
            for program in re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
                subprocess.run([python, "-c", program], cwd=folder, check=True)
            cases = [Case(line, shlex.split(line), "", 1) for line in lines]
            seconds = [_measure(case, python, environment, folder)[0] for case in cases]
        columns.append([f"{each:.1f}" for each in (*seconds, sum(seconds))])
    names = [f"{step}. `{line.split()[0]}`" for step, line in enumerate(lines, start=1)]
    header = ["step of the tutorial", "seconds", *["earlier release"] * bool(baseline)]
    return markdown_table(header, zip([*names, "in all"], *columns, strict=True))


def _releases(baseline: Baseline | None) -> list[tuple[Path, dict[str, str]]]:
    earlier = [(baseline.python.absolute(), baseline.environment)] if baseline else []
    return [(Path(sys.executable), dict(os.environ)), *earlier]


def _measure(
    case: Case, python: Path, environment: dict[str, str], folder: str | None = None
) -> tuple[float, float]:
    # Without -P, the earlier release would import this one from the working directory.
    command = [python, "-P", "-m", "mflp_solvers", *case.arguments]
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        with subprocess.Popen(
            command, cwd=folder, env=environment, stdout=output, stderr=output
        ) as process:
            peak = 0.0
            while process.poll() is None:
                peak = max(peak, peak_megabytes(process.pid))
                time.sleep(0.005)
        seconds = time.perf_counter() - began
        output.seek(0)
        printed = output.read()
    if process.returncode or case.expected not in printed:
        raise RuntimeError(f"{case.name} ended with status {process.returncode}:\n{printed}")
    return seconds, peak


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
