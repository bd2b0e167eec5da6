"""The line that says which problem was solved, and the facts about an instance that it rests on."""

from collections.abc import Iterator

import numpy as np

from mflp_models import settings
from mflp_models.clauses import span
from mflp_models.distances import DistanceTable
from mflp_models.instance import Instance

from ..core.text import counted, format_amount
from .service import is_weighted

WGS84 = "EPSG:4326"
_LONGEST_CODE = 24


def describe_instance(instance: Instance, ks: str | None = None) -> str:
    """Return one line that states the whole problem, with `ks` in place of k for a sweep."""
    points = counted(instance.n, "weighted point" if is_weighted(instance) else "point")
    k = "any number of centres" if ks is None and instance.k is None else f"k = {ks or instance.k}"
    existing = f", including {len(instance.existing):,} existing" if len(instance.existing) else ""
    clauses = [f"{instance.name}: {points} {_where(instance)}, {k}{existing}"]
    return "; ".join([*clauses, *problem_clauses(instance)])


def problem_clauses(instance: Instance) -> Iterator[str]:
    """Yield a clause for each setting in use, and one for how the input's numbers were read."""
    for setting in settings.problem_settings():
        if (value := setting.value_in(instance)) is None:
            continue
        if callable(setting.clause):
            clause = setting.clause(instance)
        else:
            shown = value if isinstance(value, str) else span(np.asarray(value))
            clause = setting.clause.format(shown)
        if clause:
            yield clause
    if reading := ", ".join(_reading_clauses(instance)):
        yield reading


def _reading_clauses(instance: Instance) -> Iterator[str]:
    """Two readings of one file are two problems, though their sizes may be the same."""
    for setting in settings.SETTINGS:
        value = instance.reading.get(setting.name)
        is_evident = setting.name == "columns" and list(value or ()) == list(instance.axes)
        if setting.label is None or value is None or (is_evident and instance.dimension <= 2):
            continue
        if setting.form == "switch":
            value = setting.choices[not value]
        elif isinstance(value, list | tuple):
            value = _in_brief([str(item) for item in value])
        if setting.name == "weight" and str(value).casefold() == "none":
            continue  # The line already calls the points weighted, or does not.
        yield f"{setting.label} {format_amount(value) if isinstance(value, float) else value}"


def _in_brief(names: list[str]) -> str:
    return ",".join(names) if len(names) <= 4 else f"{names[0]} to {names[-1]}"


def distance_unit(instance: Instance) -> str:
    """Return the unit of a distance, which is known only along great circles."""
    return instance.distance_unit


def is_geographic(instance: Instance) -> bool:
    """Return whether the points are longitude and latitude, even if measured as a plane."""
    from mflp_models.parsing.cells.vocabulary import named_axes  # `solve` alone needs no parsers

    if instance.on_globe:
        return True
    named = [named_axes([axis]) for axis in instance.axes] == [{"longitude"}, {"latitude"}]
    return named and bool((abs(instance.points) <= (360, 90)).all())


def _where(instance: Instance) -> str:
    """Say what distances are measured by, and in which system the positions are."""
    system, unit = _system(instance.crs) if instance.crs else ("", "")
    details = [system] if system else []
    if isinstance(instance.distance, DistanceTable):
        place = "with a table of distances" if instance.metric == "table" else "on a network"
        details = [f"positions in {system}"] if system else []
    elif instance.on_globe:
        place = "on the globe"
        details.append(f"distances in {instance.unit}")
    else:
        spaces = {1: "on a line", 2: "in the plane"}
        place = spaces.get(instance.dimension, f"in {instance.dimension} dimensions")
        details += [f"unit: {unit}"] if unit else []
    return f"{place} ({', '.join(details)})" if details else place


def _system(crs: str) -> tuple[str, str]:
    """Return a short name for a coordinate system, and its unit if that is known."""
    if crs == WGS84:  # the usual one, which is not worth loading pyproj for
        return crs, "degree"
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS(crs)
    except CRSError:  # An instance may be given any name.
        return crs, ""
    name = crs if len(crs) <= _LONGEST_CODE else system.name
    if name == "unknown":
        name = "a coordinate system without a name"
    return name, system.axis_info[0].unit_name if system.axis_info else ""
