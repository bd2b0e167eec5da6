"""The data of the map that map.js lets the reader explore.

It comes in packed parts, so that results on the same points share the land, the places and names.
"""

import json
import zlib
from base64 import b64encode
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mflp_models.distances import DistanceTable
from mflp_models.geometry import EARTH_RADIUS, Floats, Indices
from mflp_models.instance import Instance

from ..results.problem_line import distance_unit
from ..results.result import Result
from ..results.service import (
    deliveries,
    has_own_loads,
    input_rows,
    is_weighted,
    missed_shares,
)
from .basemap import land_layers
from .lineup import Entry, Lineup
from .map_frame import GRID, PIXELS_PER_POINT, Frame
from .map_key import map_key
from .map_marks import LONGEST_NAME, center_marks, site_marks, supplier_marks
from .overlays import (
    BLAMED_LABEL,
    blamed_points,
    border_layer,
    missed_label,
    road_layer,
    roads_of,
)
from .placement import (
    MOST_DRAWN,
    MOST_NUMBERED,
    center_diameter,
    diameters,
    is_linked,
    site_diameter,
)
from .projection import HALF_WIDTH
from .style import shortened
from .view import View

_MOST_NAME_BYTES = 1_000_000  # once compressed
_MOST_BYTES = 4_500_000  # of all maps as packed; the first is shown whatever its size
_REGIONAL = 1.0  # Earth radii; across a wider map, no one scale holds


@dataclass(frozen=True)
class Maps:
    """Compressed JSON in base 64, and by each result's label the parts that make up its map."""

    parts: list[str]
    recipes: dict[str, dict[str, int]]
    first: str


class _Parts:
    """Makes and packs each part once."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self._made: dict[Hashable, str] = {}

    def packed(self, key: Hashable, make: Callable[[], Any]) -> str:
        if key not in self._made:
            self._made[key] = b64encode(_compressed(make())).decode()
        return self._made[key]


def packed_maps(lineup: Lineup) -> Maps | None:
    """Return the maps of as many results as the page has room for, the leader's first."""
    parts = _Parts()
    recipes: dict[str, dict[str, int]] = {}
    for entry in dict.fromkeys([lineup.leader, *lineup.panels, *lineup.entries]):
        if entry.view is None:
            continue
        own = _parts_of(entry, entry.view, parts)
        if recipes and sum(map(len, {*parts.numbers, *own.values()})) > _MOST_BYTES:
            break
        recipes[entry.label] = {
            name: parts.numbers.setdefault(part, len(parts.numbers)) for name, part in own.items()
        }
    return Maps(list(parts.numbers), recipes, lineup.leader.label) if recipes else None


def _parts_of(entry: Entry, view: View, parts: _Parts) -> dict[str, str]:
    instance, corners = entry.result.instance, entry.corners
    frame = Frame(corners, np.array([GRID, round(GRID * view.shape(corners))]))
    rows = _drawn_rows(instance, blamed_points(entry.result))
    points = (view, rows.tobytes(), instance.weights.tobytes())
    makers: dict[str, tuple[Hashable, Callable[[], Any]]] = {
        "ground": (view, lambda: _ground(view, instance, frame)),
        "roads": ((view, id(roads_of(instance))), lambda: frame.layers(road_layer(view, instance))),
        "places": ((points, instance.names), lambda: _places(view, instance, frame, rows)),
        "demand": ((points, instance.loads.tobytes()), lambda: _demand(instance, rows)),
        "plan": (entry, lambda: _plan(entry, view, frame, rows)),
    }
    return {name: parts.packed((name, key), make) for name, (key, make) in makers.items()}


def _ground(view: View, instance: Instance, frame: Frame) -> dict[str, Any]:
    land = land_layers(view.projection) if view.projection and view.coastlines else ()
    width, unit = np.ptp(frame.corners[:, 0]), distance_unit(instance)
    return {
        "size": frame.size.tolist(),
        "land": [part for layer in land for part in frame.layers(layer)],
        "axes": view.labels,
        "wrapWidth": GRID * 2 * HALF_WIDTH / width if view.projection else None,
        "unit": unit and f" {unit}",
        "unitLength": _step_length(view, instance, float(width)),
    }


def _plan(entry: Entry, view: View, frame: Frame, rows: Indices) -> dict[str, Any]:
    result, instance = entry.result, entry.result.instance
    sites, count = site_marks(view, result, frame), max(len(result.centers), len(instance.existing))
    borders = border_layer(view, result, frame.corners) if result.has_solution else None
    return {
        "solved": result.has_solution,
        "pointCount": instance.n,
        "service": _service(result, rows),
        "shared": _shared(result, rows) if result.has_solution else {},
        "blamed": np.flatnonzero(np.isin(rows, blamed_points(result))).tolist(),
        "borders": frame.layers(borders),
        "centers": center_marks(entry, view, frame),
        "numbered": count <= MOST_NUMBERED,
        "centerRadius": center_diameter(count, count <= MOST_NUMBERED) * PIXELS_PER_POINT / 2.5,
        "sites": sites,
        "siteRadius": site_diameter(len(sites["x"])) * PIXELS_PER_POINT / 2,
        "suppliers": supplier_marks(view, result, frame),
        "missedLabel": missed_label(instance),
        "blamedLabel": BLAMED_LABEL,
        "linked": is_linked(view, instance),
        "key": " ".join([*map_key([result]), view.caption]),
    }


def _drawn_rows(instance: Instance, needed: Indices) -> Indices:
    """Return the points to draw, in their order: all, or the `needed`, the heaviest and others."""
    if instance.n <= MOST_DRAWN:
        return np.arange(instance.n)
    shuffled = np.random.default_rng(0).permutation(instance.n)
    by_weight = shuffled[np.argsort(-instance.weights[shuffled], kind="stable")]
    # Half are drawn by lot, or else regions of light points would look empty.
    heavy = by_weight[: MOST_DRAWN // 2] if is_weighted(instance) else by_weight[:0]
    kept = np.union1d(heavy, needed[: MOST_DRAWN // 4])
    return np.union1d(kept, shuffled[~np.isin(shuffled, kept)][: MOST_DRAWN - len(kept)])


def _places(view: View, instance: Instance, frame: Frame, rows: Indices) -> dict[str, Any]:
    """Return the points' cells, and as many names as there is room for, heaviest first."""
    x, y = frame.cells(view.points[rows]).T.tolist()
    names = [shortened(instance.names[row], LONGEST_NAME) for row in rows] if instance.names else []
    by_weight, known = np.argsort(-instance.weights[rows], kind="stable"), len(rows)
    while (size := len(_compressed(names))) > _MOST_NAME_BYTES:
        known = int(0.95 * known * _MOST_NAME_BYTES / size)
        for point in by_weight[known:].tolist():
            names[point] = ""
    return {
        "x": x,
        "y": y,
        "row": input_rows(instance)[rows].tolist(),
        "name": names,
        "known": known,
    }


def _demand(instance: Instance, rows: Indices) -> dict[str, Any]:
    return {
        "radius": (diameters(instance)[rows] * PIXELS_PER_POINT / 2).round(1).tolist(),
        "weight": _rounded(instance.weights[rows], 6) if is_weighted(instance) else None,
        "load": _rounded(instance.loads[rows], 6) if has_own_loads(instance) else None,
    }


def _service(result: Result, rows: Indices) -> dict[str, Any]:
    if not result.has_solution:
        return {"center": [-1] * len(rows)}
    missed = missed_shares(result)
    return {
        "center": result.assignment[rows].tolist(),
        "distance": _rounded(np.nan_to_num(result.distances[rows], posinf=0), 4),
        "missed": (1 * (missed[rows] > 0)).tolist() if missed.any() else None,
    }


def _shared(result: Result, rows: Indices) -> dict[int, list[list[float]]]:
    """Return [centre, per cent, distance] for each part of each shared point that is drawn."""
    shared = deliveries(result).of_shared_points()
    drawn = np.flatnonzero(np.isin(rows, shared.points))
    places = dict(zip(rows[drawn].tolist(), drawn.tolist(), strict=True))
    columns = (
        shared.centers.tolist(),
        _rounded(100 * shared.shares, 3),
        _rounded(shared.distances, 4),
    )
    parts: dict[int, list[list[float]]] = {}
    for point, *part in zip(shared.points.tolist(), *columns, strict=True):
        if point in places:
            parts.setdefault(places[point], []).append(part)
    return parts


def _step_length(view: View, instance: Instance, width: float) -> float | None:
    """Return the distance of one step of the grid, where a scale bar would agree with the trips."""
    if isinstance(instance.distance, DistanceTable):
        return None
    if view.projection is None:
        return width / GRID if instance.dimension <= 2 else None
    is_true = distance_unit(instance) and width <= _REGIONAL
    return width / GRID * EARTH_RADIUS[instance.unit] if is_true else None


def _rounded(values: Floats, digits: int) -> list[float]:
    """Return numbers to so many significant digits, but with every digit before the point."""
    whole = 10.0 ** (digits - 1)
    return [round(v) if whole <= v < 1e15 else float(f"{v:.{digits}g}") for v in values.tolist()]


def _compressed(data: Any) -> bytes:
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return zlib.compress(text.encode("utf-8", "replace"))
