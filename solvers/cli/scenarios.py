"""`mflp scenarios`."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from typing import Any

import click

from mflp_models.errors import BadArgument, InputError
from mflp_models.settings import FILE_SETTINGS, SETTINGS

from . import flags as shared
from .help import GroupedCommand
from .inputs import say_readings
from .task import run_task

Varied = dict[str, dict[str, Any]]  # by the flag's name, each value by the text that gave it

_MOST_SCENARIOS = 50  # Each plan is tried in every other scenario.
_EXAMPLE = "as in weight=demand_2026,demand_2030"


def _varied(ctx: click.Context, _: click.Parameter, given: Iterable[str]) -> Varied:
    """Parse each FLAG=V1,V2 with that flag's own type."""
    names = {"k", *(setting.name for setting in SETTINGS)}
    options = {option.name: option for option in ctx.command.params if option.name in names}
    varied: Varied = {}
    for pair in given:
        flag, equals, listed = (part.strip() for part in pair.partition("="))
        name = flag.lstrip("-").replace("-", "_")
        texts = [text.strip() for text in listed.split(";" if ";" in listed else ",")]
        if not equals or "" in texts:
            raise click.BadParameter(f"{pair!r} is not FLAG=V1,V2, {_EXAMPLE}")
        if name not in options:
            raise click.BadParameter(f"{flag!r} is no flag of the problem; see --help for those")
        if name in varied or len(set(texts)) < len(texts):
            raise click.BadParameter(f"{flag} or one of its values is given twice")
        varied[name] = {text: _value(ctx, options[name], text) for text in texts}
    if (count := math.prod(map(len, varied.values()))) > _MOST_SCENARIOS:
        raise click.BadParameter(f"that makes {count} scenarios; the most is {_MOST_SCENARIOS}")
    return varied


def _value(ctx: click.Context, option: click.Parameter, text: str) -> Any:
    """Return the value, or None to do without a flag that has no word of its own for that."""
    try:
        return option.type.convert(text, option, ctx)
    except click.BadParameter:
        if text.casefold() == "none":
            return None
        raise


def _read_scenarios(
    varied: Varied, source: str, k: int | None, flags: Mapping[str, Any]
) -> tuple[dict[str, Any], Any]:
    """Read the problem once for each combination of values."""
    import numpy as np

    from mflp_models.readers.api import read_problem

    reads = {}
    for texts in product(*varied.values()):
        chosen = dict(zip(varied, texts, strict=True))
        name = ", ".join(f"{flag.replace('_', '-')}={text}" for flag, text in chosen.items())
        own = {"k": k, **flags} | {flag: varied[flag][text] for flag, text in chosen.items()}
        try:
            reads[name] = read_problem(
                source, own["k"], own["start"], **shared.reading_arguments(own)
            )
        except BadArgument as error:
            flag = "-k" if error.argument == "k" else f"--{error.argument.replace('_', '-')}"
            raise InputError(f"scenario {name}: {flag} {error.complaint}") from None
        except InputError as error:
            raise InputError(f"scenario {name}: {error}") from None
    say_readings(reads.values())
    start, *others = (read.start for read in reads.values())
    if not all(np.array_equal(start, other) for other in others):
        raise InputError("--start does not name the same sites in every scenario; leave it out")
    return {name: read.instance for name, read in reads.items()}, start


@click.command(cls=GroupedCommand, epilog=shared.METHODS_HELP)
@click.argument("source", metavar="INPUT")
@click.option(
    "--vary",
    "varied",
    required=True,
    multiple=True,
    metavar="FLAG=V1,V2",
    callback=_varied,
    help="A flag below and its values; none leaves it out. Use ; between values that have commas. "
    "Repeat it for every combination.",
)
@shared.k_flag
@shared.method_flag
@shared.start_flag
@shared.output_flags
@shared.running_flags
@shared.set_flag
@shared.reading_flags
@shared.opening_cost_flag
def scenarios(source: str, varied: Varied, k: int | None, method: Any, **flags: Any) -> None:
    """Solve variants of one problem, and try each plan in the others.

    INPUT is as for `mflp solve`.
    """
    from ..experiments import varying

    if twice := [name for name in varied if {"k": k, **flags}[name] is not None]:
        raise InputError(f"{twice[0].replace('_', '-')} is both given and varied; leave one out")
    files = [text for name in varied.keys() & FILE_SETTINGS for text in varied[name]]
    if "-" in (source, *files, *(flags[name] for name in ("start", *FILE_SETTINGS))):
        raise InputError("files are read once for each scenario, so none can be standard input")

    def task(instance: Mapping[str, Any], **options: Any) -> Any:
        return varying.scenarios(instance, method=method, **options)

    flags["other_inputs"] = files
    run_task(task, "scenarios", flags, source, k, [method], partial(_read_scenarios, varied))
