"""`mflp export` and `instances`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from mflp_models.errors import InputError

from ..core.text import Table, as_text
from . import flags as shared
from .console import say, show, showing_progress
from .help import GroupedCommand
from .inputs import input_files, read_inputs


@click.command(cls=GroupedCommand)
@click.argument("source", metavar="INPUT")
@click.argument("model", metavar="MODEL.lp", type=click.Path(path_type=Path))
@shared.k_flag
@shared.reading_flags
@shared.opening_cost_flag
def export(source: str, model: Path, k: int | None, **flags: Any) -> None:
    """Write the MIP as an LP or MPS file, for any solver.

    INPUT is as for `mflp solve`. The format follows the ending, .lp or .mps.
    """
    from mflp_models.export import write_model

    from ..output.targets import check_targets

    if not os.path.isdir(model.parent):
        raise InputError(f"cannot write {model}: there is no folder {model.parent}")
    check_targets(model.parent, [model.name], input_files(flags, source))
    instance, _ = read_inputs(source, k, flags)
    with showing_progress("writing the model"):
        write_model(instance, model)
    say(f"Wrote {model}.")


@click.command()
@shared.json_flag
def instances(as_json: bool) -> None:
    """List the bundled instances, with their origins and licences."""
    from mflp_instances import INSTANCES

    entries = INSTANCES.values()
    if as_json:
        from ..results.record import FORMAT_VERSION

        show({"format_version": FORMAT_VERSION, "instances": list(map(asdict, entries))}, as_json)
        return
    sizes = Table(
        ["name", "points", "dimensions", "k", "description"],
        [[e.name, str(e.n), str(e.dimension), str(e.k), e.description] for e in entries],
    )
    credit = Table(["name", "licence", "origin"], [[e.name, e.licence, e.origin] for e in entries])
    show(as_text(sizes, credit, "Use a name as INPUT, as in: mflp solve wine"))
