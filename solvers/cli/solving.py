"""`mflp solve`, `compare`, `sweep` and `paper`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from . import flags as shared
from .console import INTERRUPTED, say, show, showing_progress


@click.command(epilog=shared.METHODS_HELP)
@click.argument("source", metavar="INPUT")
@shared.k_flag
@shared.method_flag
@shared.start_flag
@shared.output_flags
@shared.running_flags
@shared.set_flag
@shared.reading_flags
def solve(source: str, k: int | None, method: str, **flags: Any) -> None:
    """Place k centres, and prove how good they are.

    INPUT is a file of points, a name from `mflp instances`, or - for standard input.
    """
    from .. import api

    _run(partial(api.solve, method=method), method, flags, source, k)


@click.command(epilog=shared.METHODS_HELP)
@click.argument("source", metavar="[INPUT]", default="paper14")
@shared.k_flag
@click.option("--methods", metavar="A,B", help="Some of the methods below. [default: all]")
@shared.start_flag
@shared.output_flags
@shared.running_flags
@shared.set_flag
@shared.reading_flags
def compare(source: str, k: int | None, methods: str | None, **flags: Any) -> None:
    """Run every method, and measure each against the best bound.

    INPUT is as for `mflp solve`; without it, the paper's 14 points are used.
    """
    from .. import comparison

    _run(partial(comparison.compare, methods=methods), "compare", flags, source, k)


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


@click.command(epilog=shared.METHODS_HELP)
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
    type=float,
    metavar="C",
    help="What a new centre costs, in weight times distance. Picks the best k.",
)
@shared.method_flag
@shared.start_flag
@shared.output_flags
@shared.running_flags
@shared.set_flag
@shared.reading_flags
def sweep(
    source: str, ks: Sequence[int], opening_cost: float | None, method: str, **flags: Any
) -> None:
    """Find the cost and the saving for each k in a range.

    INPUT is as for `mflp solve`.
    """
    from .. import sweeping

    job = partial(sweeping.sweep, ks=ks, opening_cost=opening_cost, method=method)
    _run(job, "sweep", flags, source, ks[0])


@click.command()
@click.option(
    "--data",
    metavar="DIR",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder with the paper's us50.csv and us988.dat. [default: bundled cities]",
)
@shared.output_flags
@shared.running_flags
def paper(data: Path | None, **flags: Any) -> None:
    """Rerun the paper's examples, with its figures beside ours."""
    from ..paper import run_examples

    _run(partial(run_examples, data), "paper", flags)


def _run(
    job: Callable[..., Any],
    stage: str,
    flags: Mapping[str, Any],
    source: str | None = None,
    k: int | None = None,
) -> None:
    """Check the options and --out, read the input, do the job, then print and write."""
    options = shared.running_arguments(flags)
    inputs = shared.input_files(flags, source)
    if flags["out"] is not None:
        from ..output.folder import check_folder

        check_folder(flags["out"], inputs)
    if source is not None:
        options["instance"] = shared.load_instance(source, k, flags)
    if flags.get("start") is not None:
        from mflp_models import read_centers

        options["start"] = read_centers(flags["start"], options["instance"])
    with showing_progress(stage) as progress:
        subject = job(progress=progress, **options)
    try:
        show(subject, flags["as_json"])
    finally:
        if flags["out"] is not None:
            _save(subject, flags["out"], inputs)
    if subject.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)


def _save(subject: Any, folder: str, inputs: list[Any]) -> None:
    from ..output.folder import leading_result, save

    with showing_progress("writing"):
        paths = save(subject, folder, inputs=inputs)
    say(f"Wrote {', '.join(path.name for path in paths)} in {folder}.")
    if (leader := leading_result(subject)) not in (None, subject):
        say(f"The centres and assignments are those of {leader.method} at k = {leader.k}.")
