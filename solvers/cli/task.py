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
    read: Callable[..., tuple[Any, Any]] = read_inputs,
) -> None:
    """Check the options and --out, read the input, do the task, then print and write.

    `methods` are those that the task may run. `read` gives the problem, or several by name.
    """
    options = shared.running_arguments(flags)
    inputs = input_files(flags, source) + flags.get("other_inputs", [])
    if flags["out"] is not None:
        from ..output.folder import check_folder

        check_folder(flags["out"], inputs)
    if source is not None:
        options["instance"], options["start"] = read(source, k, flags)
    from .first_run.second_process import compiling_ahead

    first = options.get("instance")
    first = next(iter(first.values())) if isinstance(first, Mapping) else first
    compiler = compiling_ahead(methods, first, options.get("threads"))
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
    from ..experiments.scenarios import Scenarios
    from ..output.folder import leading_result, save

    with showing_progress("writing"):
        paths = save(subject, folder, inputs=inputs)
    say(f"Wrote {', '.join(path.name for path in paths)} in {folder}.")
    leader = leading_result(subject)
    if leader is not None and leader is not subject:
        whose = f"{leader.method} at k = {leader.k}"
        if isinstance(subject, Scenarios):
            whose = f"the scenario {subject.names[subject.results.index(leader)]}"
        say(f"The centres and assignments are those of {whose}.")
