"""Read OR-Library's location problems (Beasley 1990) and others that state a whole problem.

None of them has a header, so each is known by its counts agreeing with what follows.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from ...errors import InputError
from ...geometry import Floats
from ..cells.table import InputTable, StatedProblem
from .warehouses import read_warehouses

LAYOUTS = ("orlib", "holmberg", "lorena", "course")

_FIRST_LINE = re.compile(r"\s*\d{1,9}([ \t]+\d{1,9}(\.\d*)?){0,2}[ \t]*\n")

Lines = list[tuple[int, list[str]]]


def read_orlib(text: str, source: str, layout: str | None = None) -> InputTable | None:
    """Return the points with their `stated` problem, or None if the text has no such layout."""
    if not _FIRST_LINE.match(text):
        return None
    top = [cells for line in text[:20_000].split("\n") if (cells := line.split())]
    widths = [len(cells) for cells in top[:3]]
    if widths == [1, 2, 3] and top[0] != ["1"]:
        raise InputError(
            f"{source} holds several of OR-Library's capacitated p-median problems; "
            "save one of them, from its line with the number and the optimum"
        )
    first = 1 if widths == [1, 2, 3] else 0
    head = [float(cell) for cell in top[first]] if all(map(_is_plain, top[first])) else []
    read: Callable[[Lines, str], InputTable | None]
    if layout == "holmberg":
        read = partial(read_warehouses, layout=layout)
    elif layout in ("lorena", "course"):
        read = _lorena if layout == "lorena" else _course
    elif first or widths == [2, 3, 4]:
        read = _capacitated
    elif widths[:2] == [3, 3] and head[2] <= head[0] <= head[1] + 1:
        read = _graph
    elif widths[:2] == [2, 4] and layout is None:
        read = _lorena_or_course
    elif widths[:2] == [2, 2] and (layout or _ends_sites(top, int(head[0]))):
        read = partial(read_warehouses, layout=layout)
    else:
        return None
    lines = [(n, cells) for n, line in enumerate(text.split("\n"), 1) if (cells := line.split())]
    try:
        return read(lines[first:], source)
    except InputError:
        raise
    except ValueError:  # Something is no number, so this is a table for the general reader.
        return None


def _is_plain(cell: str) -> bool:
    return cell.replace(".", "", 1).isdecimal()


def _ends_sites(top: list[list[str]], sites: int) -> bool:
    """A list of points in the plane has two numbers on every line."""
    if not 0 < sites < len(top) - 1:
        return False
    return all(len(cells) == 2 for cells in top[: sites + 1]) and len(top[sites + 1]) != 2


def _numbers(lines: Lines) -> Floats:
    return np.array([cells for _, cells in lines], dtype=np.float64)


def _graph(lines: Lines, source: str) -> InputTable | None:
    """`nodes edges p`, then `i j length`."""
    nodes, count, k = map(int, lines[0][1])
    edges = _numbers(lines[1:])
    ends = edges[:, :2]
    if k < 1 or not ((ends >= 1) & (ends <= nodes)).all() or (ends % 1).any():
        return None
    if len(edges) != count:
        if len(edges) < max(nodes - 1, 10) or (ends[:, 0] == ends[:, 1]).any():
            return None
        raise _miscounted(source, "OR-Library's p-median graph", count, len(edges), "edges")
    if (bad := ~((edges[:, 2] >= 0) & np.isfinite(edges[:, 2]))).any():
        line, (start, end, length) = lines[1 + int(bad.argmax())]
        raise InputError(f"{source}, line {line}: the edge {start} - {end} has the length {length}")
    last = {(min(start, end), max(start, end)): length for start, end, length in edges.tolist()}
    table = InputTable(source, [], [], range(1, nodes + 1), "node", row_names=range(1, nodes + 1))
    rows = np.array([(start - 1, end - 1, length) for (start, end), length in last.items()])
    table.stated = StatedProblem(k, {}, edges=rows)
    table.notes.append(
        f"OR-Library's p-median graph, with its own k = {k}; of repeated edges, the last counts."
    )
    return table


def _capacitated(lines: Lines, source: str) -> InputTable:
    """`number optimum`, `points p capacity`, then `id x y demand`."""
    count, k, capacity = int(lines[1][1][0]), int(lines[1][1][1]), float(lines[1][1][2])
    what = "OR-Library's capacitated p-median problem"
    table = _points(lines[2:], count, ["id", "x", "y", "demand"], source, what)
    settings = {"sites": "points", "rounding": "down", "capacity": capacity, "loads": "demand"}
    table.stated = StatedProblem(k, settings)
    table.notes.append(
        f"{what}: k = {k}, every point is a site, distances are rounded down, and demand fills "
        f"the capacity of {capacity:g} but does not weight the distance."
    )
    return table


def _lorena_or_course(lines: Lines, source: str) -> InputTable | None:
    """Only the second has rows of three numbers after as many rows as its first line says."""
    rest = lines[1 + int(lines[0][1][0]) :]
    is_course = rest and all(len(cells) == 3 for _, cells in rest)
    return (_course if is_course else _lorena)(lines, source)


def _course(lines: Lines, source: str) -> InputTable:
    """`sites customers`, `opening_cost capacity x y` for each site, then `demand x y`."""
    sites, count = map(int, lines[0][1])
    what = "the Discrete Optimization course's facility problem"
    _points(lines[1 : sites + 1], sites, ["opening_cost", "capacity", "x", "y"], source, what)
    table = _points(lines[sites + 1 :], count, ["demand", "x", "y"], source, what)
    own = _numbers(lines[1 : sites + 1])
    settings = {"sites": own[:, 2:], "opening_cost": own[:, 0], "capacity": own[:, 1]}
    table.stated = StatedProblem(None, settings | {"loads": "demand"})
    table.notes.append(
        f"This is {what}: k is free, and demand fills capacity but does not weight the distance."
    )
    return table


def _lorena(lines: Lines, source: str) -> InputTable | None:
    """`points p`, then `x y capacity demand`."""
    count, k = map(int, lines[0][1])
    if not 1 <= k <= count:
        return None
    what = "Lorena's capacitated p-median problem"
    table = _points(lines[1:], count, ["x", "y", "capacity", "demand"], source, what)
    table.stated = StatedProblem(k, {"sites": "points", "capacity": "capacity", "loads": "demand"})
    table.notes.append(
        f"{what}: k = {k}, every point is a site, and demand fills capacity but does not weight "
        "the distance."
    )
    return table


def _points(lines: Lines, count: int, header: list[str], source: str, what: str) -> InputTable:
    if len(lines) != count or not count:
        raise _miscounted(source, what, count, len(lines), "points")
    for line, cells in lines:
        if len(cells) != len(header):
            raise InputError(f"{source}, line {line}: {what} needs {', '.join(header)} in each row")
    columns = [list(column) for column in zip(*(cells for _, cells in lines), strict=True)]
    table = InputTable(
        source, header, [*columns], [line for line, _ in lines], separator=" ", mark="."
    )
    table.coordinates = (header.index("x"), header.index("y"))
    return table


def _miscounted(source: str, what: str, stated: int, found: int, things: str) -> InputError:
    return InputError(f"{source} is {what} with {stated:,} {things}, but {found:,} follow")
