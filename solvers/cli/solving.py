"""`mflp solve`, `compare` and `sweep`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import click

from ..methods.table import METHODS
from . import flags as shared
from .help import GroupedCommand
from .task import run_task


@click.command(cls=GroupedCommand, epilog=shared.METHODS_HELP)
@click.argument("source", metavar="INPUT")
@shared.k_flag
@shared.method_flag
@shared.start_flag
@click.option("--resume", metavar="RESULT.json", help="Go on from this solution and its proof.")
@shared.output_flags
@shared.running_flags
@shared.set_flag
@shared.reading_flags
@shared.opening_cost_flag
def solve(source: str, k: int | None, method: Any, resume: str | None, **flags: Any) -> None:
    """Place k centres, and prove how good they are.

    INPUT is a table with a row for each point, in a CSV, Excel or GIS file. It needs the columns
    x and y, or latitude and longitude; name and demand are used if it has them. It may also be a
    name from `mflp instances`, or - for standard input.

    \b
    Try:
      mflp solve villages -k 4 --out plan           then open plan/report.html
      mflp solve villages -k 4 --sites depots       choose among candidate sites
      mflp solve villages -k 4 --capacity 30%       limit each centre's load
      mflp solve villages -k 4 --objective longest  shorten the longest trip
    """
    from .. import api

    def task(instance: Any, **options: Any) -> Any:
        if resume is not None:
            from ..experiments.stored import read_result

            options["resume"] = read_result(resume, instance)
        return api.solve(instance, method, **options)

    stage = method if isinstance(method, str) else "solving"
    run_task(task, stage, flags, source, k, [method])


@click.command(cls=GroupedCommand, epilog=shared.METHODS_HELP)
@click.argument("source", metavar="[INPUT]", default="paper14")
@shared.k_flag
@click.option("--methods", metavar="A,B", help="Of those below, or module:function. [default: all]")
@shared.start_flag
@shared.output_flags
@shared.running_flags
@shared.set_flag
@shared.reading_flags
@shared.opening_cost_flag
def compare(source: str, k: int | None, methods: str | None, **flags: Any) -> None:
    """Run every method, and measure each against the best bound.

    INPUT is as for `mflp solve`; without it, the paper's 14 points are used.
    """
    from ..experiments import comparing

    named = None
    if methods is not None:
        named = [shared.method_named(name.strip()) for name in methods.split(",") if name.strip()]
    task = partial(comparing.compare, methods=named)
    run_task(task, "compare", flags, source, k, METHODS if named is None else named)


def _values_of_k(_: click.Context, __: click.Parameter, text: str) -> Sequence[int]:
    try:
        if ":" not in text:
            return sorted(map(int, text.split(",")))
        first, last, *steps = map(int, text.split(":"))
        (step,) = steps or [1]
        if first <= last and step > 0:
            return range(first, last + 1, step)
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not a rising range such as 2:15, 5:50:5 or 2,4,8")


@click.command(cls=GroupedCommand, epilog=shared.METHODS_HELP)
@click.argument("source", metavar="INPUT")
@click.option(
    "-k",
    "ks",
    required=True,
    metavar="FROM:TO",
    callback=_values_of_k,
    help="Such as 2:15, 5:50:5 or 2,4,8. Existing centres count.",
)
@click.option(
    "--opening-cost",
    metavar="C|COL",
    help="What any new centre costs, which picks the best k; or the sites' column of costs.",
)
@shared.method_flag
@shared.start_flag
@shared.output_flags
@shared.running_flags
@shared.set_flag
@shared.reading_flags
def sweep(
    source: str, ks: Sequence[int], opening_cost: str | None, method: Any, **flags: Any
) -> None:
    """Find the cost and the saving for each k in a range.

    INPUT is as for `mflp solve`.
    """
    from ..experiments import sweeping

    try:
        cost_of_any = None if opening_cost is None else float(opening_cost)
    except ValueError:
        cost_of_any, flags["opening_cost"] = None, opening_cost
    task = partial(sweeping.sweep, ks=ks, opening_cost=cost_of_any, method=method)
    run_task(task, "sweep", flags, source, ks[0], [method])
