"""Run the benchmarks on the public instances, and write their tables into the docs."""

import argparse
import importlib
import inspect
import re
from pathlib import Path

from baseline import Baseline

PARTS = (
    "proofs",
    "trees",
    "heuristics",
    "scale",
    "capacities",
    "capacity_heuristics",
    "reading",
    "command",
    "own_rows",
    "sites",
    "capacitated_sites",
)
PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"


def main() -> None:
    """Print each table, and unless the run is quick, put it between its markers in the page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the instances and reference.csv")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument("--threads", type=int, default=2, help="for mflp and its peers alike")
    parser.add_argument("--quick", action="store_true", help="a small trial that writes nothing")
    parser.add_argument(
        "--baseline",
        type=Path,
        metavar="PYTHON",
        help="an interpreter that has an earlier release, to time beside this one",
    )
    arguments = parser.parse_args()
    if not (arguments.data / "reference.csv").is_file():
        parser.error(f"{arguments.data} holds no reference.csv")
    if arguments.baseline and not arguments.baseline.is_file():
        parser.error(f"there is no interpreter {arguments.baseline}")
    baseline = Baseline(arguments.baseline) if arguments.baseline else None
    for part in arguments.only:
        run = importlib.import_module(part).run
        options = {"baseline": baseline} if "baseline" in inspect.signature(run).parameters else {}
        tables = run(arguments.data, arguments.threads, arguments.quick, **options)
        for name, table in tables.items():
            print(f"\n{name}\n\n{table}", flush=True)
            if not arguments.quick:
                write_table(name, table)


def write_table(name: str, table: str) -> None:
    """Replace what stands between <!-- table: name --> and <!-- end --> in the page."""
    marked = re.compile(rf"(<!-- table: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(marked.sub(lambda m: f"{m[1]}{table}\n{m[2]}", text), encoding="utf-8")


if __name__ == "__main__":
    main()
