"""Phrases for the reasons why an instance has no solution."""

from collections.abc import Sequence

from mflp_models.geometry import Indices
from mflp_models.instance import Instance

OR_SPLIT = "or let centres share points (--split)"
# A shortfall shows what is necessary. Whether that is enough, only another run can tell.
MAY_NEED_MORE = "That may still not be enough."

_NAMED = 8  # points in a reason


def point_name(instance: Instance, row: int) -> str:
    """Return what the user calls a point."""
    return instance.names[row] if instance.names else str(row)


def listed(instance: Instance, rows: Sequence[int] | Indices) -> str:
    """Name the first few of these points, and count the rest."""
    names = [point_name(instance, row) for row in rows[:_NAMED]]
    joined = ("; " if any("," in name for name in names) else ", ").join(names)
    return joined + (f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else "")


def listed_points(instance: Instance, rows: Sequence[int] | Indices) -> str:
    """Return "point a" or "points a, b"."""
    return f"point{'s' * (len(rows) > 1)} {listed(instance, rows)}"


def within(instance: Instance) -> str:
    """Return " within" the distance limit, or nothing without one."""
    return "" if instance.max_distance is None else f" within {length(instance)}"


def length(instance: Instance, distance: float | None = None) -> str:
    """Write a distance, by default the limit, with any unit."""
    unit = f" {instance.unit}" if instance.metric == "great-circle" else ""
    return f"{instance.max_distance if distance is None else distance:,.10g}{unit}"


def centres(count: int) -> str:
    """Count centres in words."""
    return "one centre" if count == 1 else f"{count} centres"
