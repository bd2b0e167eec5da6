"""How long a million rows take to load, and an oversized file to be refused."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from baseline import Baseline
from common import markdown_table

from mflp_models.parsing.limits import LIMITS

# What the file holds, its header, and its rows. Coordinates have all 17 digits.
LAYOUTS = (
    ("x, y", "x,y", "{x},{y}"),
    ("name, latitude, longitude, demand", "name,lat,lon,demand", "Shop {row},{y},{x},{demand}"),
    ("the same, names in quotes", "name,lat,lon,demand", '"Köln, {row}",{y},{x},{demand}'),
    ("the same, decimal commas", "name;lat;lon;demand", "Shop {row};{y};{x};{demand}"),
)
# Each release reads in a process of its own, and prints its seconds and the outcome.
_TIMED_READING = """
import sys, time
from mflp_models import InputError, read_instance
read_instance("paper14")
started = time.perf_counter()
try:
    outcome = f"{read_instance(sys.argv[1], 1).n:,} points"
except InputError as error:
    outcome = "refused" if "too large" in str(error) else str(error)
print(time.perf_counter() - started, outcome)
"""


def run(
    data: Path, threads: int, quick: bool = False, baseline: Baseline | None = None
) -> dict[str, str]:
    """Return the table "reading". The files are generated, and reading uses one thread."""
    n, repeats = (20_000, 1) if quick else (1_000_000, 3)
    releases = [(Path(sys.executable), dict(os.environ))]
    releases += [(baseline.python, baseline.environment)] if baseline else []
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        for what, outcome in _write_each_file(path, n, quick):
            # In turns, so that a slow spell of the machine falls on both.
            turns = [
                [_time_reading(*release, path, outcome) for release in releases]
                for _ in range(1 if outcome == "refused" else repeats)
            ]
            seconds = [f"{statistics.median(times):.2f}" for times in zip(*turns, strict=True)]
            rows.append([what, f"{path.stat().st_size / 1e6:.0f}", outcome, *seconds])
            print("reading:", *rows[-1], sep="  ", file=sys.stderr)
    header = ["CSV file", "MB", "Outcome", "Seconds", *["Earlier release"] * bool(baseline)]
    return {"reading": markdown_table(header, rows)}


def _write_each_file(path: Path, n: int, quick: bool) -> Iterator[tuple[str, str]]:
    """Write one file after another to `path`, yielding what it holds and the outcome it needs."""
    random = np.random.default_rng(0)
    points, demands = random.uniform(-80, 80, (n, 2)).tolist(), random.integers(1, 1000, n).tolist()
    for what, header, layout in LAYOUTS:
        lines = (
            layout.format(row=row, x=x, y=y, demand=demands[row])
            for row, (x, y) in enumerate(points)
        )
        text = "\n".join([header, *lines, ""])
        path.write_text(text.replace(".", ",") if ";" in header else text, "utf-8")
        yield what, f"{n:,} points"
    if not quick:
        path.write_text("1,2\n" * (LIMITS["rows"] + 10))
        yield "past the limit of rows", "refused"
        os.truncate(path, LIMITS["bytes"] + 1)
        yield "past the limit of bytes", "refused"


def _time_reading(python: Path, environment: dict[str, str], path: Path, expected: str) -> float:
    # Without -P, the earlier release would import this one from the working directory.
    command = [python, "-P", "-c", _TIMED_READING, path]
    printed = subprocess.check_output(command, env=environment, text=True)
    seconds, outcome = printed.strip().split(maxsplit=1)
    if outcome != expected:
        raise RuntimeError(f"expected {expected}, but got {outcome}")
    return float(seconds)
