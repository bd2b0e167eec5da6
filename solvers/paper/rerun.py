"""Run the examples, and grade the paper's answers against a proven bound."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mflp_models.errors import InputError
from mflp_models.geometry import Floats
from mflp_models.solution import total_cost

from ..api import solve
from ..core.options import DEFAULT_GAP, RunOptions
from ..core.proposal import Progress
from ..core.text import MISSING, format_gap, format_number
from ..experiments.comparing import compare
from ..experiments.comparison import Comparison
from ..experiments.time_shares import TimeShares
from ..results.result import Result, relative_gap
from .findings import ALGORITHM_3_COST, Example, Figure, PaperRun
from .printed import Printed
from .section3 import four_wells_example, quartic_example
from .section5 import Setup, prepare

_METHODS = ("kmeans", "dca-paper", "dca", "exact")


def run_examples(
    data_dir: str | os.PathLike[str] | None = None,
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> PaperRun:
    """Rerun Examples 3.3, 3.4 and 5.1 to 5.6.

    Args:
        data_dir: a folder with the paper's us50.csv and us988.dat. Without it, Examples 5.4
            and 5.5 run on the bundled cities and are labelled as different data.
        time_limit: seconds for all examples. Each may use half of what is left, since most
            need far less, and the last all of it. By default each run has `solve`'s limit.

    The other arguments are those of `solve`, and hold for each run of each method.
    Ctrl-C returns the examples reached so far.

    Raises:
        InputError: if an argument cannot be used, or a file is missing from `data_dir`.
    """
    RunOptions.checked(time_limit, gap, seed, threads, iterations)
    if not isinstance(data_dir, str | os.PathLike | None):
        raise InputError(f"data_dir must be the path of a folder, not {data_dir!r}")
    options = {
        "gap": gap,
        "seed": seed,
        "threads": threads,
        "iterations": iterations,
        "progress": progress,
    }
    setups = prepare(None if data_dir is None else Path(data_dir).expanduser(), seed)
    examples = [quartic_example(), four_wells_example()]
    budget = TimeShares(time_limit)
    try:
        for setup in setups:
            comparison = _compare(setup, budget.share(1 if setup is setups[-1] else 1 / 2), options)
            examples.append(_graded(setup, comparison))
            if comparison.interrupted:
                return PaperRun(tuple(examples), interrupted=True)
    except KeyboardInterrupt:
        return PaperRun(tuple(examples), interrupted=True)
    return PaperRun(tuple(examples))


def _compare(setup: Setup, seconds: float | None, options: dict[str, Any]) -> Comparison:
    start, budget = setup.start, TimeShares(seconds)
    if setup.by_kmeans:
        first = solve(
            setup.instance, "kmeans", start=start, time_limit=budget.share(1 / 2), **options
        )
        if first.interrupted:
            raise KeyboardInterrupt
        start = first.centers
    left = budget.share(1)
    return compare(setup.instance, _METHODS, start=start, history=True, time_limit=left, **options)


def _graded(setup: Setup, comparison: Comparison) -> Example:
    printed, results = setup.printed, {result.method: result for result in comparison}
    paper_cost = paper_gap = None
    if setup.same_data:
        # Printed centres give the cost to more digits than the printed cost has.
        paper_cost = (
            total_cost(setup.instance, printed.centers)
            if printed.centers
            else float(printed.cost or 0)
        )
        paper_gap = relative_gap(paper_cost, comparison.lower_bound)
    sentences = [setup.note]
    if "dca-paper" in results:
        sentences += _how_it_ended(results["dca-paper"])
    if paper_cost is not None and paper_gap is not None:
        sentences.append(_verdict(paper_cost, paper_gap, comparison.best))
    return Example(
        printed.number,
        printed.subject,
        tuple(_figures(printed, results)),
        " ".join(sentences),
        same_data=setup.same_data,
        paper_cost=paper_cost,
        paper_gap=paper_gap,
        comparison=comparison,
    )


def _figures(printed: Printed, results: dict[str, Result]) -> Iterator[Figure]:
    for method, result in results.items():
        label, paper = {
            "kmeans": ("k-means, cost", printed.kmeans_cost),
            "dca-paper": (ALGORITHM_3_COST, printed.cost),
        }.get(method, (f"{method}, cost", None))
        yield Figure(label, paper or MISSING, f"{result.cost:.4f}", result.cost, result.gap)
        if method == "dca-paper" and printed.centers:
            for i, (theirs, ours) in enumerate(
                zip(printed.centers, result.centers, strict=True), 1
            ):
                yield Figure(
                    f"Algorithm 3, centre {i}", _place(theirs), _place(ours), ours.tolist()
                )


def _place(center: Floats | tuple[float, float]) -> str:
    return f"({center[0]:.4f}, {center[1]:.4f})"


def _how_it_ended(result: Result) -> Iterator[str]:
    if result.stop_reason != "converged":
        yield f"Algorithm 3 was stopped early ({result.stop_reason.replace('_', ' ')})."
    yield from result.notes


def _verdict(paper_cost: float, paper_gap: float, best: Result) -> str:
    gap = format_gap(max(paper_gap, 0))
    if paper_cost <= best.cost * (1 + best.options["gap"]):
        return f"The paper's answer is proved within {gap} of optimal."
    return (
        f"The paper's answer is not optimal: it costs {paper_cost / best.cost - 1:.2%} more than "
        f"the best found, {format_number(best.cost)}, and its proven gap is {gap}."
    )
