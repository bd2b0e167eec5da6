"""How long a million rows take to load, and an oversized file to be refused."""

import os
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import markdown_table

from mflp_models import InputError, read_instance
from mflp_models.parsing.limits import LIMITS

# What the file holds, its header, and its rows. Coordinates have all 17 digits.
LAYOUTS = (
    ("x, y", "x,y", "{x},{y}"),
    ("name, latitude, longitude, demand", "name,lat,lon,demand", "Shop {row},{y},{x},{demand}"),
    ("the same, names in quotes", "name,lat,lon,demand", '"Köln, {row}",{y},{x},{demand}'),
    ("the same, decimal commas", "name;lat;lon;demand", "Shop {row};{y};{x};{demand}"),
)


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the table "reading". The files are generated, and reading uses one thread."""
    n, repeats = (20_000, 1) if quick else (1_000_000, 3)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        for what, outcome in _write_each_file(path, n, quick):
            print(f"reading: {what}", file=sys.stderr)
            seconds = statistics.median(_time_reading(path, outcome) for _ in range(repeats))
            rows.append([what, f"{path.stat().st_size / 1e6:.0f}", outcome, f"{seconds:.2f}"])
    return {"reading": markdown_table(["CSV file", "MB", "Outcome", "Seconds"], rows)}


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


def _time_reading(path: Path, expected: str) -> float:
    started = time.perf_counter()
    try:
        outcome = f"{read_instance(path, 1).n:,} points"
    except InputError as error:
        outcome = "refused" if "too large" in str(error) else str(error)
    seconds = time.perf_counter() - started
    if outcome != expected:
        raise RuntimeError(f"expected {expected}, but got {outcome}")
    return seconds
