"""What every command that solves does before and after."""

import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import redirect_stdout
from typing import Any

import click

from ..methods.table import METHODS
from . import flags as shared
from .console import INTERRUPTED, NO_SOLUTION, say, show, showing_progress
from .inputs import input_files, read_inputs


def run_task(
    task: Callable[..., Any],
    stage: str,
    flags: Mapping[str, Any],
    source: str | None = None,
    k: int | None = None,
    methods: Iterable[Any] = METHODS,
) -> None:
    """Check the options and --out, read the input, do the task, then print and write.

    `methods` are those that the task may run.
    """
    options = shared.running_arguments(flags)
    inputs = input_files(flags, source) + flags.get("other_inputs", [])
    if flags["out"] is not None:
        from ..output.folder import check_folder

        check_folder(flags["out"], inputs)
    if source is not None:
        options["instance"], options["start"] = read_inputs(source, k, flags)
    from .first_run.second_process import compiling_ahead

    compiler = compiling_ahead(methods, options.get("instance"), options.get("threads"))
    # A user's function may print, but standard output is for results alone.
    with compiler, showing_progress(stage) as progress, redirect_stdout(sys.stderr):
        subject = task(progress=progress, **options)
    try:
        show(subject, flags["as_json"])
    finally:
        if flags["out"] is not None:
            _save(subject, flags["out"], inputs)
    if subject.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)
    if source is not None:
        results = subject if isinstance(subject, Iterable) else [subject]
        if not any(result.has_solution for result in results):
            raise click.exceptions.Exit(NO_SOLUTION)


def _save(subject: Any, folder: str, inputs: list[Any]) -> None:
    from ..output.folder import leading_result, save

    with showing_progress("writing"):
        paths = save(subject, folder, inputs=inputs)
    say(f"Wrote {', '.join(path.name for path in paths)} in {folder}.")
    leader = leading_result(subject)
    if leader is not None and leader is not subject:
        say(f"The centres and assignments are those of {leader.method} at k = {leader.k}.")
