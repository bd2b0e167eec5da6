"""The flags that several commands share, and what they mean to the library."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from mflp_models.settings import SETTINGS, Setting

from ..core.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT, RunOptions
from ..importing import imported_function, names_function
from ..methods.table import DEFAULT_METHOD, METHODS, find_method

Decorator = Callable[[Any], Any]

_RUNNING = ("time_limit", "gap", "seed", "threads", "iterations")
_RESERVED = (
    *_RUNNING,
    "instance",
    "instances",
    "method",
    "methods",
    "start",
    "resume",
    "progress",
    "ks",
    "opening_cost",
)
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


def method_named(name: str) -> Any:
    """Return a built-in method's name as it is, and the user's function for module:function."""
    if not names_function(name):
        return find_method(name).name
    with contextlib.redirect_stdout(sys.stderr):  # Standard output is for results alone.
        return imported_function(name, Path.cwd())


k_flag = click.option(
    "-k", type=int, metavar="K", help="The number of centres, existing ones included."
)
method_flag = click.option(
    "--method",
    callback=lambda _, __, name: method_named(name),
    default=DEFAULT_METHOD,
    metavar="M",
    help=f"One of the methods below, or your own as module:function. [default: {DEFAULT_METHOD}]",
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
    click.option("--out", metavar="DIR", help="Write the result, tables and a map there."),
)
running_flags = _together(
    click.option(
        "--time-limit",
        type=float,
        metavar="S",
        help=f"Seconds in all, or inf. [default: {DEFAULT_TIME_LIMIT:g} for each run]",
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


def _flag(setting: Setting) -> Decorator:
    """Make a setting's flag. It is None unless it is given."""
    if setting.form == "switch":
        on, off = setting.choices or (setting.flag[2:], f"no-{setting.flag[2:]}")
        names = f"--{on}/--{off}" if setting.choices or setting.name == "split" else setting.flag
        return click.option(names, setting.name, is_flag=True, default=None, help=setting.help)
    kind = click.Choice(setting.choices) if setting.choices else None
    return click.option(
        setting.flag,
        type=float if setting.form == "number" else kind,
        metavar=setting.metavar,
        help=setting.help,
    )


_FLAGS = {setting.name: _flag(setting) for setting in SETTINGS}
opening_cost_flag = _FLAGS.pop("opening_cost")  # `sweep` has its own
reading_flags = _together(*_FLAGS.values())


def _given(flags: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: flags[name] for name in names if flags.get(name) is not None}


def reading_arguments(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `read_instance` that the user gave."""
    return _given(flags, (setting.name for setting in SETTINGS))


def running_arguments(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `solve` that the user gave, having checked the common ones."""
    options = _given(flags, _RUNNING)
    RunOptions.checked(**options)
    return options | flags.get("settings", {})
