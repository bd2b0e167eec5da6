"""What every command that solves does before and after."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from . import flags as shared
from .console import INTERRUPTED, say, show, showing_progress
from .inputs import input_files, read_inputs


def run_job(
    job: Callable[..., Any],
    stage: str,
    flags: Mapping[str, Any],
    source: str | None = None,
    k: int | None = None,
) -> None:
    """Check the options and --out, read the input, do the job, then print and write."""
    options = shared.running_arguments(flags)
    inputs = input_files(flags, source)
    if flags["out"] is not None:
        from ..output.folder import check_folder

        check_folder(flags["out"], inputs)
    if source is not None:
        options["instance"], options["start"] = read_inputs(source, k, flags)
    from .first_run import compiling_ahead

    with compiling_ahead(options.get("threads") != 1), showing_progress(stage) as progress:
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
    leader = leading_result(subject)
    if leader is not None and leader is not subject:
        say(f"The centres and assignments are those of {leader.method} at k = {leader.k}.")
