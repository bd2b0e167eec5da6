"""Read the input of a stored document again, as the document says that it was read."""

import os
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mflp_models.capacities import NEUTRAL
from mflp_models.distances import DistanceTable
from mflp_models.errors import InputError
from mflp_models.instance import Instance
from mflp_models.parsing.parts import split_part
from mflp_models.readers.api import ReadProblem, read_problem
from mflp_models.settings import FILE_SETTINGS, problem_settings

from ..checker.claims import check_problem
from ..checker.fields import Refusal

Settings = Mapping[str, Any]

_LABELS = {"crs", "existing_names"}  # of a description; they do not change the problem
_LAYOUT = ("columns", "weight", "decimal", "encoding", "sheet")


class Reread(NamedTuple):
    """What was read, and why the document cannot be about it, if that is clear already."""

    instance: Instance
    misfit: str = ""


def reread(source: Any, stated: Settings, k: int | None, overrides: Settings) -> Reread:
    """Read `source` as the description `stated` says, but for `overrides`."""
    settings: dict[str, Any] = dict(stated["reading"])
    later: dict[str, Any] = {"k": k}
    for name in settings.keys() & FILE_SETTINGS:
        settings[name] = _found_again(settings[name], source)
    if stated["metric"] in ("euclidean", "great-circle"):
        settings |= {"metric": stated["metric"], "unit": stated["unit"]}
    # k counts the existing centres, and a list of capacities or least loads depends on both.
    first_k = k or max(1, len(stated["existing"]))
    if "existing" not in {*settings, *overrides} and not overrides.keys() & NEUTRAL:
        first_k = 1
        for name in NEUTRAL:
            if isinstance(settings.get(name), list):
                later[name] = list(map(float, settings.pop(name)))
    instance = _read(source, first_k, settings, overrides).instance
    if instance.n != stated["n"]:
        return Reread(instance, f"The result is for {other_data(stated, instance)}.")
    try:
        instance = instance.replace(**unread(stated, instance, {*overrides, *later}), **later)
        check_problem(instance, stated)
    except (InputError, Refusal) as error:
        return Reread(instance, str(error))
    return Reread(instance)


def other_data(stated: Mapping[str, Any], instance: Instance) -> str:
    """Say how the data that a record states differs from `instance`."""
    cause = "whose coordinates or weights differ from these"
    if instance.format_version > 1 or stated.keys() - instance.description().keys() - _LABELS:
        cause = "whose coordinates, weights, sites or constraints differ from these"
    if stated["n"] != instance.n:
        cause = f"which has {stated['n']:,} points, not {instance.n:,}"
    return f"other data: {stated['name']}, {cause}"


def _found_again(name: Any, source: Any) -> Any:
    """Return a file's name as it was typed or, if that is gone, its place beside the input."""
    if not isinstance(name, str) or name in ("points", "none"):
        return name
    file = split_part(name)[0]
    if os.path.exists(file):  # Unlike a Path, this takes suppliers' names of any length.
        return name
    beside = str(Path(split_part(source)[0]).parent / Path(name).name)
    return beside if os.path.isfile(split_part(beside)[0]) else name


def _read(source: Any, k: int, settings: Settings, overrides: Settings) -> ReadProblem:
    """Read the problem. A file without the stated columns may hold them under other names."""
    try:
        return read_problem(source, k, **{**settings, **overrides})
    except InputError:
        if source == "-" or not settings.keys() & _LAYOUT:  # Standard input cannot be read twice.
            raise
    others = {name: value for name, value in settings.items() if name not in _LAYOUT}
    return read_problem(source, k, **{**others, **overrides})


def unread(stated: Settings, instance: Instance, insisted: Container[str] = ()) -> dict[str, Any]:
    """Return what the description holds and the reading did not: a program set it in memory."""
    read, changes = instance.description(), {}
    for setting in problem_settings():
        name = setting.feature
        value = stated.get(name, setting.default)
        if setting.form == "places" or name == "loads":  # A description does not hold these.
            continue
        if not isinstance(value, Mapping):
            changes[name] = float(value) if setting.form == "number" and value == "inf" else value
        elif name not in read or value["least"] == value["most"]:
            changes[name] = value["most"]
    if stated.get("sites", 0) >= instance.n and "sites" not in read:
        changes["sites"] = "points"
    changes = {name: value for name, value in changes.items() if stated.get(name) != read.get(name)}
    if len(stated["existing"]) and not len(instance.existing):
        by_index = isinstance(instance.distance, DistanceTable)
        changes["existing"] = stated["existing_sites" if by_index else "existing"]
    return {name: value for name, value in changes.items() if name not in insisted}
