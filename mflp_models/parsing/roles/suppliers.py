"""Read the suppliers: places of their own, or points and sites that are given by name."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import as_coordinates, is_labelled
from ...errors import InputError
from ..cells.table import quoted
from ..formats.sources import bundled_entry, is_file
from ..parts import split_part
from .draft import Draft, is_every_point, listed_names
from .matching import shown
from .places import Places

_LOOKS_LIKE_A_PATH = re.compile(r"[/\\]|\.\w{1,8}(#.*)?$")


def read_suppliers(draft: Draft, read_files: bool) -> None:
    """Turn the suppliers into positions and names, where distances follow from positions."""
    given, source = draft.given, draft.given.get("suppliers")
    if source is None or given.get("table") is not None:
        return
    known = [*(given.get("names") or ()), *(given.get("site_names") or ())]
    if is_every_point(source):
        read = Places(draft.reference().points, given.get("names"))
    elif (names := names_in(source, known)) is not None:
        read = Places(np.empty((len(names), 0)), names)
    elif is_labelled(source) or (read_files and is_file(source)):
        read = draft.read_places(source, "suppliers", [{"the names": list(map(str, known))}])
    else:
        return
    take_suppliers(draft, read if read.places.shape[1] else _at_named_places(draft, read))


def take_suppliers(draft: Draft, read: Places) -> None:
    """Make these the suppliers."""
    draft.given["suppliers"] = read.places
    if draft.given.get("supplier_names") is None:
        draft.given["supplier_names"] = read.names


def names_in(source: Any, known: Sequence[str]) -> list[str] | None:
    """Return the names in a list, or in text that names no file.

    Semicolons part the names in a text, or else commas.
    """
    if not isinstance(source, str):
        return None if is_labelled(source) else listed_names(source)
    file = os.path.expanduser(split_part(source)[0])
    is_there = os.path.lexists(file) and not os.path.isdir(file)  # --out may be named for a town.
    if source == "-" or is_there or bundled_entry(source):
        return None
    if source in known:
        return [source]
    names = [name.strip() for name in source.split(";" if ";" in source else ",")]
    return None if _LOOKS_LIKE_A_PATH.search(source) and names[-1] not in known else names


def find_named(name: str, known: Sequence[str], places: Any) -> int:
    """Return the place with this name. "Austin" also finds "Austin, TX", if there is only one."""
    rows = [row for row, own in enumerate(known) if own == name]
    rows = rows or [row for row, own in enumerate(known) if own.partition(",")[0].strip() == name]
    if not rows or not name:
        raise InputError(
            f"suppliers: {quoted(name)} names no file, point, site or node; "
            "if names have commas of their own, part them with semicolons"
        )
    if any(not np.array_equal(places[row], places[rows[0]]) for row in rows):
        raise InputError(
            f"suppliers: {quoted(name)} could be any of {len(rows)} places "
            f"({shown([known[row] for row in rows])}); give full names parted by semicolons, "
            "or a file of positions"
        )
    return rows[0]


def _at_named_places(draft: Draft, read: Places) -> Places:
    given, points = draft.given, draft.reference().points
    if read.names is None:
        raise InputError("the suppliers need positions, or the names of points or sites")
    known = list(map(str, given.get("names") or ()))
    places = points[: len(known)]
    if given.get("site_names") and not is_every_point(given["sites"]):
        known += map(str, given["site_names"])
        places = np.vstack([places, as_coordinates(given["sites"], "sites", points.shape[1])])
    rows = [find_named(name, known, places) for name in read.names]
    names = [known[row] for row in rows]
    draft.notes.append(f"Suppliers: at {shown(names)}.")
    return Places(places[rows], names)
