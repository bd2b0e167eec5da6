"""`mflp verify`."""

from typing import Any

import click

from ..core.text import as_text
from . import flags as shared
from .console import NOT_VERIFIED, say, show, showing_progress


@click.command()
@click.argument("source", metavar="INPUT")
@click.argument("path", metavar="RESULT.json")
@shared.k_flag
@shared.json_flag
@shared.reading_flags
def verify(source: str, path: str, k: int | None, as_json: bool, **flags: Any) -> None:
    """Recompute a stored result's cost and bound.

    RESULT.json comes from solve, compare or sweep. INPUT is read as it was for that run, unless
    an option says otherwise. The exit status is 1 if any claim does not hold.
    """
    from ..experiments.audit import audit_file
    from ..results.record import FORMAT_VERSION

    with showing_progress("verifying"):
        problem, notes, checks = audit_file(source, path, k, **shared.reading_arguments(flags))
    for note in notes:
        say(note)
    ok = all(check.ok for check in checks)
    if as_json:
        listed = [check._asdict() for check in checks]
        show({"format_version": FORMAT_VERSION, "ok": ok, "checks": listed}, as_json)
    else:
        lines = [f"{'ok' if c.ok else 'FAILED':<6}  {c.subject}: {c.message}" for c in checks]
        show(as_text(problem, lines))
    if not ok:
        raise click.exceptions.Exit(NOT_VERIFIED)
