"""`mflp paper`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from . import flags as shared
from .help import Command
from .task import run_task


@click.command(cls=Command)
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

    run_task(partial(run_examples, data), "paper", flags)
