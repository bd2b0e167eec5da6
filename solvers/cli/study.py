"""`mflp study`."""

import click

from mflp_models.errors import InputError

from .console import INTERRUPTED, NO_SOLUTION, show, showing_progress
from .flags import json_flag
from .help import Command


@click.command(cls=Command)
@click.argument("file", metavar="STUDY.toml")
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    help="The folder for the results. Runs that it already holds are not repeated.",
)
@click.option("--workers", type=int, metavar="N", help="Runs at a time. [default: cores / threads]")
@click.option("--threads", type=int, metavar="N", help="Threads for each run. [default: 1]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@json_flag
def study(
    file: str,
    out: str,
    workers: int | None,
    threads: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Run every instance, k, method and seed; resume if stopped.

    \b
    STUDY.toml is like:
      instances = ["gaussian200", "customers.csv"]
      k = [5, 10]
      methods = ["cooper", "search", "exact"]
      seeds = [0, 1, 2]
      options = { time_limit = 10 }
    """
    from ..studies import run_study

    with showing_progress("study"):
        done = run_study(file, out, workers=workers, threads=threads, scheduler=scheduler)
    show(done, as_json)
    if done.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)
    if all(row.status == "failed" for row in done.rows):
        raise InputError("no run finished")
    if all(row.cost is None for row in done.rows):
        raise click.exceptions.Exit(NO_SOLUTION)
