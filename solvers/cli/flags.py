"""The flags that several commands share, and what they mean to the library."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from ..core.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT, RunOptions
from ..methods.table import DEFAULT_METHOD, METHODS

Decorator = Callable[[Any], Any]

_READING = (
    *("columns", "weight", "metric", "unit", "existing", "decimal", "encoding", "sheet"),
    *("skip_incomplete", "sites", "opening_cost", "rounding", "distances", "network", "length"),
    *("direction", "capacity", "load", "split", "max_distance"),
)
_RUNNING = ("time_limit", "gap", "seed", "threads", "iterations")
_RESERVED = (*_RUNNING, "instance", "method", "methods", "start", "progress", "ks", "opening_cost")
_WORDS = {"true": True, "false": False, "none": None}

METHODS_HELP = "\b\nMethods:\n" + "\n".join(
    f"  {method.name:<10} {method.summary}" for method in METHODS.values()
)


def _together(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _settings(_: click.Context, __: click.Parameter, pairs: Iterable[str]) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        name = name.replace("-", "_")
        if not (name and equals and text):
            raise click.BadParameter(f"{pair!r} is not NAME=VALUE, as in rho=30")
        if name in _RESERVED:
            raise click.BadParameter(f"{name} is not a method's own parameter; see --help")
        settings[name] = _value(text)
    return settings


def _value(text: str) -> Any:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)


k_flag = click.option(
    "-k", type=int, metavar="K", help="The number of centres, existing ones included."
)
method_flag = click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default=DEFAULT_METHOD,
    metavar="M",
    help=f"One of the methods below. [default: {DEFAULT_METHOD}]",
)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
set_flag = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_settings,
    help="Set a method's own parameter, as in rho=30. Repeatable.",
)
start_flag = click.option(
    "--start", metavar="FILE", help="Centres to start from and to grade. Without -k, they give it."
)
output_flags = _together(
    json_flag,
    click.option("--out", metavar="DIR", help="Write the result, tables and a report there."),
)
running_flags = _together(
    click.option(
        "--time-limit",
        type=float,
        metavar="S",
        help=f"Seconds in all, or inf. [default: {DEFAULT_TIME_LIMIT:g} for each method or k]",
    ),
    click.option(
        "--gap",
        type=float,
        metavar="G",
        help=f"The proven gap that counts as optimal; 0.01 is 1%. [default: {DEFAULT_GAP:g}]",
    ),
    click.option("--seed", type=int, metavar="N", help="The random seed. [default: 0]"),
    click.option("--threads", type=int, metavar="N", help="Threads to use. [default: all cores]"),
    click.option("--iterations", type=int, metavar="N", help="A budget in the method's steps."),
)
reading_flags = _together(
    click.option("--existing", metavar="FILE", help="Centres that stay where they are."),
    click.option("--columns", metavar="A,B", help="The columns that hold coordinates."),
    click.option("--weight", metavar="COL", help="The column that holds demand, or none."),
    click.option(
        "--metric",
        type=click.Choice(["euclidean", "great-circle"]),
        help="How to measure. [default: great-circle for latitude and longitude]",
    ),
    click.option(
        "--unit",
        type=click.Choice(["km", "miles"]),
        help="Of great-circle distances. [default: km]",
    ),
    click.option("--decimal", metavar="MARK", help="The decimal mark, where it is ambiguous."),
    click.option("--encoding", metavar="NAME", help="The text encoding, as in cp1250."),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, or a GIS file's layer."),
    click.option(
        "--skip-incomplete",
        is_flag=True,
        default=None,
        help="Leave out rows that have no position.",
    ),
    click.option("--sites", metavar="FILE|points", help="The only places where centres may stand."),
    click.option(
        "--rounding",
        type=click.Choice(["down", "nearest", "none"]),
        help="Round each distance to a site.",
    ),
    click.option("--distances", metavar="FILE", help="A table of distances from sites to points."),
    click.option(
        "--network", metavar="FILE", help="Measure along the roads in GraphML or an edge list."
    ),
    click.option("--length", metavar="ATTR", help="What holds an edge's length. [default: length]"),
    click.option(
        "--direction",
        type=click.Choice(["from-site", "to-site", "round-trip"]),
        help="Which way trips run on a network. [default: from-site]",
    ),
    click.option(
        "--capacity",
        metavar="Q|Q1,Q2|COL",
        help="What a centre can hold: one number, a list, a column, or none.",
    ),
    click.option(
        "--load", metavar="COL", help="What a point takes of a capacity. [default: its weight]"
    ),
    click.option("--split", is_flag=True, default=None, help="Let several centres share a point."),
    click.option(
        "--max-distance", type=float, metavar="D", help="Serve no point from further away."
    ),
)
opening_cost_flag = click.option(
    "--opening-cost",
    metavar="C|COL",
    help="What a site costs to open. Without -k, the number of centres is then free.",
)


def _given(flags: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: flags[name] for name in names if flags.get(name) is not None}


def reading_arguments(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `read_instance` that the user gave."""
    return _given(flags, _READING)


def running_arguments(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `solve` that the user gave, having checked the common ones."""
    options = _given(flags, _RUNNING)
    RunOptions.checked(**options)
    return options | flags.get("settings", {})
