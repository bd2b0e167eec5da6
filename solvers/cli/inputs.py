"""Read the files that a command names, and say how each was understood."""

import contextlib
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mflp_models.errors import InputError

from .console import say
from .flags import reading_arguments

if TYPE_CHECKING:
    from mflp_models.geometry import Floats
    from mflp_models.instance import Instance
    from mflp_models.parsing.places import Places

    from ..output.targets import Source


def read_inputs(
    source: str, k: int | None, flags: Mapping[str, Any]
) -> tuple["Instance", "Floats | None"]:
    """Return INPUT with its existing centres, and any start. Without -k, the start gives k."""
    from mflp_models import read_instance

    arguments, start_file = reading_arguments(flags), flags.get("start")
    k_from_start = k is None and start_file is not None
    # Existing centres count towards k, so they must wait until it is known.
    existing_file = arguments.pop("existing", []) if k_from_start else []
    instance = read_instance(source, 1 if k_from_start else k, **arguments)
    for note in instance.notes:
        say(note)
    if start_file is None:
        return instance, None
    start = _read_sites(start_file, instance, "starting centres").places
    if k_from_start:
        read = _read_sites(existing_file, instance, "existing centres")
        existing, names = read.places, read.names
        unlisted = sum(site not in start.tolist() for site in existing.tolist())
        instance = instance.replace(
            k=len(start) + unlisted, existing=existing, existing_names=names
        )
    return instance, start


def _read_sites(source: Any, instance: "Instance", what: str) -> "Places":
    from mflp_models.parsing.labelled import read_places
    from mflp_models.readers.api import reference_of

    sites = read_places(source, reference_of(instance), what)
    for note in sites.notes:
        say(note)
    return sites


def input_files(flags: Mapping[str, Any], source: str | None = None) -> list["Source"]:
    """Return every file that the command reads. Standard input may be one too."""
    files: list[Source] = [
        name for name in (source, flags.get("start"), flags.get("existing")) if name
    ]
    if files.count("-") > 1:
        raise InputError("only one of INPUT, --start and --existing can be - (standard input)")
    if "-" in files:
        with contextlib.suppress(OSError, ValueError, AttributeError):
            files.append(sys.stdin.fileno())
    return files
