"""Read the files that a command names, and say how each was understood."""

import contextlib
import sys
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from mflp_models.errors import InputError
from mflp_models.settings import FILE_SETTINGS

from .console import say
from .flags import reading_arguments

if TYPE_CHECKING:
    from mflp_models.instance import Instance

    from ..output.targets import Source

_FILE_FLAGS = ("start", *FILE_SETTINGS)


def read_inputs(source: str, k: int | None, flags: Mapping[str, Any]) -> tuple["Instance", Any]:
    """Return the problem, and any start as `solve` takes it. Without -k, the start gives k."""
    from mflp_models.readers.api import read_problem

    read = read_problem(source, k, flags.get("start"), **reading_arguments(flags))
    say_readings([read])
    return read.instance, read.start


def say_readings(readings: Collection[Any]) -> None:
    """Print once how the input was understood, and then what may have been misunderstood."""
    notes = (note for read in readings for note in read.notes)
    warnings = (f"Warning: {warning}" for read in readings for warning in read.warnings)
    for line in dict.fromkeys((*notes, *warnings)):
        say(line)


def input_files(flags: Mapping[str, Any], source: str | None = None) -> list["Source"]:
    """Return every file that the command reads. Standard input may be one too."""
    names = {flag: flags.get(flag) for flag in _FILE_FLAGS}
    for flag in ("distances", "network"):
        names[flag] = None if names[flag] == source else names[flag]  # INPUT is read only once.
    files: list[Source] = [name for name in (source, *names.values()) if name]
    if files.count("-") > 1:
        raise InputError("only one of INPUT and the other files can be - (standard input)")
    if "-" in files:
        with contextlib.suppress(OSError, ValueError, AttributeError):
            files.append(sys.stdin.fileno())
    return files
