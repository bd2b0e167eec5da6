"""What a proof loses by being stopped and resumed, against one run of the same time in all."""

from pathlib import Path

from common import load_instance, markdown_table, percent

from mflp_solvers import solve, verify

SECONDS = 20.0


def run(data: Path, threads: int, quick: bool = False) -> dict[str, str]:
    """Return the table "resuming", for u1060 with k = 50 and a capacity of 22."""
    instance = load_instance(data, "u1060.tsp", 50).replace(capacity=22)
    seconds = 1.0 if quick else SECONDS
    verify(instance, solve(instance, iterations=3, time_limit=3, threads=threads))  # to compile
    first = solve(instance, time_limit=seconds, threads=threads)
    results = {
        f"{seconds:g} s": first,
        f"resumed for {seconds:g} s more": solve(
            instance, resume=first, time_limit=seconds, threads=threads
        ),
        f"{2 * seconds:g} s at once": solve(instance, time_limit=2 * seconds, threads=threads),
    }
    rows = [
        [name, f"{result.cost:,.0f}", f"{result.lower_bound:,.0f}", percent(result.gap)]
        for name, result in results.items()
    ]
    return {"resuming": markdown_table(["run", "cost", "bound", "gap"], rows)}
