"""`exact` with inbound legs and with least loads, where centres may stand anywhere.

Run some rows by themselves with: python benchmarks/supply.py DATA [NAME ...]
"""

import csv
import sys
from collections.abc import Collection
from pathlib import Path

from common import excess, load_instance, markdown_table, percent
from costs import solve_reference

from mflp_models import Instance

SECONDS = 30.0
MOST_EXCESS, MOST_GAP = 1e-4, 2e-4
TARGET = f"excess {percent(MOST_EXCESS, 2)}, gap {percent(MOST_GAP, 2)}"
QUICK_POINTS = 700


def _references(data: Path) -> list[dict[str, str]]:
    """Return the rows of reference_costs.csv that have suppliers or a least load."""
    with open(data / "reference_costs.csv", newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["suppliers"] + row["min_load"]]


def _instance(data: Path, reference: dict[str, str]) -> tuple[Instance, str]:
    """Return a row's instance, and its settings in words."""
    instance = load_instance(data, reference["file"], int(reference["k"]))
    if least := reference["min_load"]:
        return instance.replace(min_load=float(least)), f"least load {least}"
    places = [[float(x) for x in place.split()] for place in reference["suppliers"].split(";")]
    rate = float(reference["inbound_rate"])
    words = f"{len(places)} suppliers, rate {rate:g}"
    return instance.replace(suppliers=places, inbound_rate=rate), words


def run(data: Path, threads: int, quick: bool, only: Collection[str] = ()) -> dict[str, str]:
    """Return the table."""
    rows = []
    for reference in _references(data):
        name, best_cost = Path(reference["file"]).stem, float(reference["best_cost"])
        instance, settings = _instance(data, reference)
        if name not in (only or [name]) or (quick and instance.n > QUICK_POINTS):
            continue
        result = solve_reference(instance, best_cost, 2.0 if quick else SECONDS, threads)
        above = excess(result.cost, best_cost)
        met = "met" if above <= MOST_EXCESS and result.gap <= MOST_GAP else "**missed**"
        figures = [percent(above), percent(result.gap), f"{result.seconds:.1f}"]
        rows.append([name, instance.k, settings, *figures, TARGET, met])
        print(*rows[-1], sep=" | ", flush=True)
    header = ["instance", "k", "settings", "excess", "gap", "seconds", "target", "met"]
    return {"supply": markdown_table(header, rows)}


if __name__ == "__main__":
    print(run(Path(sys.argv[1]), threads=2, quick=False, only=sys.argv[2:])["supply"])
