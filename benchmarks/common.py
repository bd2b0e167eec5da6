"""What the benchmarks share: the reference costs, their instances, and Markdown tables."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from mflp_instances import INSTANCES
from mflp_models import Instance, read_instance


class Reference(NamedTuple):
    """A row of reference.csv."""

    instance: str  # a bundled name, or a file in the data folder
    k: int
    best_cost: float
    proven_bound: float | None

    @property
    def name(self) -> str:
        """The instance's name without a file extension."""
        return Path(self.instance).stem


def read_references(data: Path) -> list[Reference]:
    """Return the rows of the data folder's reference.csv."""
    with open(Path(data) / "reference.csv", newline="", encoding="utf-8") as file:
        return [
            Reference(
                row["instance"],
                int(row["k"]),
                float(row["best_cost"]),
                float(row["proven_bound"]) if row["proven_bound"] else None,
            )
            for row in csv.DictReader(file)
        ]


def load_instance(data: Path, instance: str, k: int) -> Instance:
    """Read a bundled instance or a file of the data folder as planar, as reference.csv does."""
    source = instance if instance in INSTANCES else Path(data) / instance
    return read_instance(source, k, metric="euclidean")


def excess(cost: float, best_cost: float) -> float:
    """Return the share by which `cost` exceeds `best_cost`; negative if it is lower."""
    return cost / best_cost - 1


def percent(share: float, digits: int = 3) -> str:
    """Write a share as a percentage, with no sign on a rounded zero."""
    return f"{share:z.{digits}%}"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table whose first column is aligned left and the others right."""
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in (header, rule, *rows))


def peak_megabytes(process: int | str = "self") -> float:
    """Read Linux's high-water mark; `ru_maxrss` would carry over the parent's. NaN elsewhere."""
    try:
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process}/status").read_text())
    except OSError:
        peak = None
    return int(peak[1]) * 1024 / 1e6 if peak else math.nan
