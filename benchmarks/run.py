"""Run the benchmarks on the public instances, and write their tables into the docs."""

import argparse
import importlib
import inspect
import re
import sys
from pathlib import Path

from baseline import Baseline
from beside import compare_releases
from beside_rows import Parts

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
    "large_sites",
    "grading",
    "cover",
    "costs",
    "supply",
    "own_models",
    "longest",
    "service",
    "resuming",
)
# Columns that judge a figure by a target or an earlier release are printed, but kept off the page.
JUDGING = re.compile(r"target|earlier|^met$|^misses$| within ", re.IGNORECASE)
IN_NEW_PROCESSES = ("reading", "command")  # their tables hold the earlier release's times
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
    parser.add_argument(
        "--beside",
        type=float,
        nargs="?",
        const=4.0,
        metavar="S",
        help="run only mflp's own rows, in turn with --baseline and for at most S seconds each "
        "(4); write nothing, and fail if a row has become worse",
    )
    arguments = parser.parse_args()
    if not (arguments.data / "reference.csv").is_file():
        parser.error(f"{arguments.data} holds no reference.csv")
    if arguments.baseline and not arguments.baseline.is_file():
        parser.error(f"there is no interpreter {arguments.baseline}")
    baseline = Baseline(arguments.baseline) if arguments.baseline else None
    parts, worse = arguments.only, []
    if arguments.beside:
        if baseline is None:
            parser.error("--beside needs --baseline")
        shared = [part for part in parts if hasattr(Parts, part)]
        settings = arguments.data, arguments.threads, arguments.beside, arguments.quick
        worse = compare_releases(shared, *settings, baseline)
        parts = [part for part in parts if part in IN_NEW_PROCESSES]
    for part in parts:
        run = importlib.import_module(part).run
        options = {"baseline": baseline} if "baseline" in inspect.signature(run).parameters else {}
        tables = run(arguments.data, arguments.threads, arguments.quick, **options)
        for name, table in tables.items():
            print(f"\n{name}\n\n{table}", flush=True)
            if not (arguments.quick or arguments.beside):
                write_table(name, figures_only(table))
    if worse:
        sys.exit("\n".join([f"\n{len(worse)} rows are worse than before:", *worse]))


def figures_only(table: str) -> str:
    """Return a Markdown table without its judging columns."""
    lines = [line[2:-2].split(" | ") for line in table.splitlines()]
    kept = [0, *(at for at, title in enumerate(lines[0]) if at and not JUDGING.search(title))]
    return "\n".join(f"| {' | '.join(line[at] for at in kept)} |" for line in lines)


def write_table(name: str, table: str) -> None:
    """Replace what stands between <!-- table: name --> and <!-- end --> in the page."""
    marked = re.compile(rf"(<!-- table: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(marked.sub(lambda m: f"{m[1]}{table}\n{m[2]}", text), encoding="utf-8")


if __name__ == "__main__":
    main()
