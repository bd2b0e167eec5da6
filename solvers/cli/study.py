"""`mflp study`."""

import json
from pathlib import Path

import click


@click.command()
@click.argument("file", metavar="STUDY.toml", type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Folder for the results. Runs that it already holds are not repeated.",
)
@click.option("--workers", type=int, metavar="N", help="Runs at a time. [default: cores / threads]")
@click.option("--threads", type=int, metavar="N", help="Threads for each run. [default: 1]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def study(
    file: Path,
    out: Path,
    workers: int | None,
    threads: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Run instances × k × methods × seeds, resuming where it stopped."""
    from ..studies import run_study

    done = run_study(file, out, workers=workers, threads=threads, scheduler=scheduler)
    click.echo(json.dumps(done.to_dict()) if as_json else str(done))
    if done.interrupted:
        raise click.exceptions.Exit(130)
