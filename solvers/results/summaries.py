"""What a result says about itself, in sentences and per centre."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums
from mflp_models.instance import Instance

from ..core.text import Table, format_bound, format_column, format_gap, format_number

if TYPE_CHECKING:
    from .result import Result

CENTER_FIELDS = ("existing", "load", "points", "mean_distance", "longest_distance")
_MOST_CENTERS_SHOWN = 30
_MOST_AXES_SHOWN = 4
_STOPS = {
    "converged": "it no longer improved",
    "gap_reached": "the gap was reached",
    "bound_limit": "the bound could get no nearer",
    "iteration_limit": "the iterations ran out",
    "time_limit": "the time ran out",
    "interrupted": "it was interrupted",
}


class Service(NamedTuple):
    """For each centre: the weight and the rows that it serves, and how far away they are."""

    load: Floats
    points: Indices
    mean_distance: Floats  # weighted, so that load × mean is the centre's share of the cost
    longest_distance: Floats


def service(result: "Result") -> Service:
    """Sum up what each centre serves. Both distances are 0 for a centre that serves nothing."""
    weights, served_by, k = result.instance.weights, result.assignment, result.k
    load = group_sums(served_by, weights, k)
    cost = group_sums(served_by, weights * result.distances, k)
    longest = np.zeros(k)
    np.maximum.at(longest, served_by, result.distances)
    mean = np.divide(cost, load, out=np.zeros(k), where=load > 0)
    return Service(load, np.bincount(served_by, minlength=k), mean, longest)


def center_names(result: "Result") -> list[str]:
    """Return each centre's name, empty for a new one, or no names if none has one."""
    names = list(result.instance.existing_names or ())
    return names + [""] * (result.k - len(names)) if any(names) else []


def served_rows(
    result: "Result",
) -> Iterator[tuple[int, list[float], dict[str, str], float, int, float]]:
    """Yield each input row's index, place, `{"name": ...}` if any, weight, centre and distance."""
    instance = result.instance
    columns = (instance.points, instance.weights, result.assignment, result.distances)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    for row, (place, weight, center, distance) in enumerate(rows):
        label = {"name": instance.names[row]} if instance.names else {}
        yield row, place, label, weight, center, distance


def is_geographic(instance: Instance) -> bool:
    """Return whether the points are longitude and latitude, even if measured as a plane."""
    from mflp_models.parsing.vocabulary import named_axes  # `solve` alone needs no readers

    if instance.on_globe:
        return True
    named = [named_axes([axis]) for axis in instance.axes] == [{"longitude"}, {"latitude"}]
    return named and bool((abs(instance.points) <= (360, 90)).all())


def is_weighted(instance: Instance) -> bool:
    """Tell whether any point has a weight other than 1."""
    return bool((instance.weights != 1).any())


def describe_instance(instance: Instance, ks: str | None = None) -> str:
    """Return one line that says which problem was solved."""
    weighted = "weighted " if is_weighted(instance) else ""
    points = f"{instance.n:,} {weighted}point{'s' * (instance.n != 1)}"
    spaces = {1: "on a line", 2: "in the plane"}
    space = spaces.get(instance.dimension, f"in {instance.dimension} dimensions")
    if instance.on_globe:
        space = f"on the globe (distances in {instance.unit})"
    existing = f", including {len(instance.existing)} existing" if len(instance.existing) else ""
    return f"{instance.name}: {points} {space}, k = {ks or instance.k}{existing}"


def describe_start(result: "Result") -> str:
    """Return a sentence that grades the given start."""
    cost, gap = result.start_cost or 0.0, result.start_gap
    grade = "" if gap is None else f", a gap of {format_gap(gap)}"
    saving = 1 - result.cost / cost if cost else 0.0
    better = f"; the centres found cost {saving:.2%} less" if saving >= 5e-5 else ""
    return f"The given start costs {format_number(cost)}{grade}{better}."


def result_blocks(result: "Result") -> list[str | Table | list[str]]:
    """Return the parts of a result's summary."""
    bound = "none; the method exact proves one"
    if result.lower_bound is not None:
        bound = f"{format_bound(result.lower_bound, result.cost)} ({result.bound_source})"
    stop = _STOPS.get(result.stop_reason, result.stop_reason)
    facts = [
        f"cost         {format_number(result.cost)}",
        f"lower bound  {bound}",
        *([] if result.gap is None else [f"gap          {format_gap(result.gap)}"]),
        f"status       {result.status}",
        f"method       {result.method}, stopped after {result.seconds:.2f} s because {stop}",
    ]
    return [describe_instance(result.instance), facts, center_table(result), remarks(result)]


def center_table(result: "Result") -> Table:
    """Return the first centres with what they serve, short enough to print."""
    instance, shown = result.instance, min(result.k, _MOST_CENTERS_SHOWN)
    served = Service(*(column[:shown] for column in service(result)))  # type: ignore[arg-type]
    columns = [("center", [str(center) for center in range(shown)])]
    if names := center_names(result)[:shown]:
        columns.append(("name", names))
    if instance.dimension <= _MOST_AXES_SHOWN:
        # Far from the origin, seven digits would not tell the centres apart.
        like = float(np.ptp(instance.points, axis=0).max()) * 100
        like = 100.0 if instance.on_globe else min(like, float(np.abs(result.centers).max()))
        for axis, values in zip(instance.axes, result.centers[:shown].T, strict=True):
            columns.append((axis, [format_number(value, like) for value in values]))
    if fixed := len(instance.existing):
        columns.append(("existing", ["yes" if center < fixed else "no" for center in range(shown)]))
    if (instance.weights != 1).any():
        columns.append(("load", [f"{load:.10g}" for load in served.load]))
    columns += [
        ("points", [str(count) for count in served.points]),
        ("mean distance", format_column(served.mean_distance)),
        ("longest", format_column(served.longest_distance)),
    ]
    header, cells = zip(*columns, strict=True)
    return Table(list(header), [list(row) for row in zip(*cells, strict=True)])


def remarks(result: "Result") -> list[str]:
    """Return what the table of centres leaves out, the start's grade and the method's notes."""
    lines = []
    if result.k > _MOST_CENTERS_SHOWN:
        lines.append(f"These are the first {_MOST_CENTERS_SHOWN} of {result.k:,} centres.")
    if result.instance.dimension > _MOST_AXES_SHOWN:
        lines.append(f"The {result.instance.dimension} coordinates of each centre are not shown.")
    if result.start_cost is not None:
        lines.append(describe_start(result))
    return lines + [f"Note: {note}" for note in result.notes]
