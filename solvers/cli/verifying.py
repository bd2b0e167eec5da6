"""`mflp verify`."""

from typing import TYPE_CHECKING, Any

import click

from ..core.text import as_text
from . import flags as shared
from .console import NOT_VERIFIED, show, showing_progress
from .help import GroupedCommand

if TYPE_CHECKING:
    from ..experiments.audit_file import Audit

_WORDS = {"failed": "FAILED", "unchecked": "unchecked", "ok": "ok"}  # the worst first


@click.command(cls=GroupedCommand)
@click.argument("source", metavar="INPUT")
@click.argument("path", metavar="RESULT.json")
@shared.k_flag
@click.option("--require-proof", is_flag=True, help="Fail a claim that has no certificate.")
@shared.json_flag
@shared.reading_flags
@shared.opening_cost_flag
def verify(
    source: str, path: str, k: int | None, require_proof: bool, as_json: bool, **flags: Any
) -> None:
    """Recompute a stored result's cost and bound.

    RESULT.json comes from solve, compare, sweep or scenarios. INPUT is read as it was for that
    run, unless an option says otherwise; --existing none insists that no centre exists already.
    The exit status is 1 if any claim does not hold.
    """
    from ..experiments.audit_file import audit_file
    from .inputs import say_readings

    overrides = shared.reading_arguments(flags)
    with showing_progress("verifying"):
        audit = audit_file(source, path, k, require_proof=require_proof, **overrides)
    say_readings(audit.scenarios.values() if audit.scenarios else [audit.instance])
    show(_document(audit) if as_json else _text(audit), as_json)
    if not all(check.ok for check in audit.checks):
        raise click.exceptions.Exit(NOT_VERIFIED)


def _text(audit: "Audit") -> str:
    from mflp_models.identity import problem_digest

    from ..checker.fields import TOLERANCE
    from ..results.problem_line import describe_instance

    # The words tell readings of one file apart, and the digest any two problems at all.
    heading = [f"{audit.problem}; digest {problem_digest(audit.instance)[:12]}"] * audit.fits
    if audit.scenarios:
        heading = [
            f"{name} is {describe_instance(instance)}; digest {problem_digest(instance)[:12]}"
            for name, instance in audit.scenarios.items()
        ]
    if audit.tolerance is not None:
        heading.append(
            f"Tolerance: optimal means a gap of at most {100 * audit.tolerance:.6g}%; "
            f"rounding may move a figure by {TOLERANCE:g} of itself."
        )
    words = [_WORDS[check.standing] for check in audit.checks]
    width = max(6, *map(len, words))
    lines = [
        f"{word:<{width}}  {check.subject}: {check.message}"
        for word, check in zip(words, audit.checks, strict=True)
    ]
    return as_text(heading, lines)


def _document(audit: "Audit") -> dict[str, Any]:
    from ..checker.fields import TOLERANCE
    from ..results.record import instance_record, plain

    problem = None
    if audit.fits:
        k = audit.ks if len(audit.ks) > 1 else audit.instance.k
        problem = {"summary": audit.problem, "k": k, **instance_record(audit.instance)}
    scenarios = {name: instance_record(one) for name, one in (audit.scenarios or {}).items()}
    standings = {check.standing for check in audit.checks}
    document = {
        "format_version": 1,
        "ok": "failed" not in standings,
        "standing": next(word for word in _WORDS if word in standings),
        "problem": problem,
        **({"scenarios": scenarios} if scenarios else {}),
        "tolerance": audit.tolerance,
        "rounding": TOLERANCE,
        "checks": [check._asdict() | {"ok": check.ok} for check in audit.checks],
    }
    return plain(document)
