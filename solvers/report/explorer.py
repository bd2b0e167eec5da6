"""The data of the map that map.js lets the reader explore."""

import json
import zlib
from base64 import b64encode
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.path import Path

from mflp_models.geometry import EARTH_RADIUS, Floats, Indices
from mflp_models.instance import Instance

from ..core.text import counted
from ..results.problem_line import distance_unit
from ..results.result import Result
from ..results.service import (
    as_records,
    center_columns,
    center_names,
    deliveries,
    has_own_loads,
    input_rows,
    is_weighted,
    missed_shares,
    site_columns,
)
from .basemap import Layer, land_layers
from .colours import PALETTE, center_colours, text_colour
from .overlays import border_layer, drawn_sites, missed_label, reach_layers, road_layer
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
from .wording import length, number

_GRID = 4_000_000  # steps across the frame; at the greatest zoom, about one for each pixel
_PIXELS_PER_POINT = 1.6
_LINES_PER_LAYER = 1_000  # a browser strokes many short paths far faster than one long one
_MOST_NAME_BYTES = 1_000_000  # once compressed
_REGIONAL = 1.0  # Earth radii; across a wider map, no one scale holds
_LONGEST_NAME = 60


@dataclass(frozen=True)
class _Frame:
    """Lays places of a view on a grid of whole numbers, from the top left."""

    corners: Floats
    size: Floats

    def cells(self, places: Floats) -> Indices:
        low, high = self.corners
        shares = (places - (low[0], high[1])) / (high - low) * (1, -1)
        return np.rint(np.clip(shares * self.size, -1e15, 1e15)).astype(np.intp)

    def layers(self, layer: Layer | None) -> list[dict[str, Any]]:
        """Return a layer's lines that come near the frame, each as a first cell and its steps."""
        if layer is None:
            return []
        vertices = np.asarray(layer.path.vertices)
        drawn = np.isfinite(vertices).all(axis=1)
        begins = np.append(True, ~drawn[:-1])
        if layer.path.codes is not None:
            begins |= np.asarray(layer.path.codes) == Path.MOVETO
        cells, firsts = self.cells(vertices[drawn]), np.flatnonzero(begins[drawn])
        if not len(cells):
            return []
        steps = np.diff(cells, axis=0, prepend=0)
        steps[firsts] = cells[firsts]
        near = (np.maximum.reduceat(cells, firsts) > -2 * _GRID).all(axis=1)
        near &= (np.minimum.reduceat(cells, firsts) < 3 * _GRID).all(axis=1)
        flat, ends = steps.ravel().tolist(), np.append(firsts[1:], len(cells))
        spans = zip(firsts[near].tolist(), ends[near].tolist(), strict=True)
        lines = [flat[2 * first : 2 * end] for first, end in spans]
        style = {
            "fill": layer.fill,
            "stroke": layer.stroke,
            "width": layer.width * _PIXELS_PER_POINT,
        }
        batch = len(lines) + 1 if layer.fill else _LINES_PER_LAYER  # Holes need their whole area.
        return [{**style, "lines": lines[at : at + batch]} for at in range(0, len(lines), batch)]


def explorer_data(view: View, result: Result) -> tuple[str, str]:
    """Return the map as compressed JSON in base 64, and a sentence on any names left out."""
    instance, colours = result.instance, center_colours(result)
    corners = view.corners(instance, result.centers)
    frame = _Frame(corners, np.array([_GRID, round(_GRID * view.shape(corners))]))
    rows = _drawn_rows(instance)
    names = _fitting_names(instance, rows)
    layers = [
        *(land_layers(view.projection) if view.projection and view.coastlines else ()),
        road_layer(view, instance),
        border_layer(view, result, corners),
    ]
    centers = _centers(view, result, frame, colours)
    for center, layer in zip(centers, reach_layers(view, result, colours), strict=False):
        center["reach"] = next(iter(frame.layers(layer)), None)
    sites = _sites(view, result, frame)
    unit = distance_unit(instance)
    data = {
        "size": frame.size.tolist(),
        "layers": [part for layer in layers for part in frame.layers(layer)],
        "points": _points(view, result, frame, rows) | {"name": names},
        "shared": _shared(result, rows),
        "centers": centers,
        "centerRadius": center_diameter(result.k, result.k <= MOST_NUMBERED)
        * _PIXELS_PER_POINT
        / 2.5,
        "sites": sites,
        "siteRadius": site_diameter(len(sites["x"])) * _PIXELS_PER_POINT / 2,
        "missedLabel": missed_label(instance),
        "linked": is_linked(view, instance),
        "wrapWidth": _GRID * 2 * HALF_WIDTH / np.ptp(corners[:, 0]) if view.projection else None,
        "unit": unit and f" {unit}",
        **_scale(view, instance, corners),
    }
    left_out = ""
    if instance.names and len(names) < len(rows):
        left_out = f"To keep this page small, the map knows only {len(names):,} points by name."
    return b64encode(_compressed(data)).decode(), left_out


def _drawn_rows(instance: Instance) -> Indices:
    """Return the points to draw: the heaviest, heaviest first, and equal ones in no order."""
    if instance.n <= MOST_DRAWN:
        return np.argsort(-instance.weights, kind="stable")
    shuffled = np.random.default_rng(0).permutation(instance.n)
    by_weight = shuffled[np.argsort(-instance.weights[shuffled], kind="stable")]
    # Half are drawn by lot, or else regions of light points would look empty.
    heavy = by_weight[: MOST_DRAWN // 2] if is_weighted(instance) else by_weight[:0]
    others = shuffled[~np.isin(shuffled, heavy)][: MOST_DRAWN - len(heavy)]
    return np.concatenate([heavy, np.sort(others)])


def _points(view: View, result: Result, frame: _Frame, rows: Indices) -> dict[str, Any]:
    instance, missed = result.instance, missed_shares(result)
    x, y = frame.cells(view.points[rows]).T.tolist()
    return {
        "x": x,
        "y": y,
        "row": input_rows(instance)[rows].tolist(),
        "radius": (diameters(instance)[rows] * _PIXELS_PER_POINT / 2).round(1).tolist(),
        "center": result.assignment[rows].tolist(),
        "distance": _rounded(np.nan_to_num(result.distances[rows], posinf=0), 4),
        "missed": (1 * (missed[rows] > 0)).tolist() if missed.any() else None,
        "weight": _rounded(instance.weights[rows], 6) if is_weighted(instance) else None,
        "load": _rounded(instance.loads[rows], 6) if has_own_loads(instance) else None,
    }


def _fitting_names(instance: Instance, rows: Indices) -> list[str]:
    """Return the names of as many of the first `rows` as the page has room for."""
    if not instance.names:
        return []
    names = [shortened(instance.names[row], _LONGEST_NAME) for row in rows.tolist()]
    while (size := len(_compressed(names))) > _MOST_NAME_BYTES:
        names = names[: int(0.95 * len(names) * _MOST_NAME_BYTES / size)]
    return names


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


def _centers(view: View, result: Result, frame: _Frame, colours: Indices) -> list[dict[str, Any]]:
    names = center_names(result) or [""] * result.k
    cells = frame.cells(view.place(result.centers)).tolist()
    return [
        {
            "x": cells[center][0],
            "y": cells[center][1],
            "title": f"centre {center}" + _bracketed(names[center]),
            "facts": _center_facts(served, result.instance),
            "colour": PALETTE[colours[center]],
            "textColour": text_colour(PALETTE[colours[center]]),
            "existing": served["existing"],
        }
        for center, served in enumerate(as_records(center_columns(result)))
    ]


def _center_facts(served: dict[str, Any], instance: Instance) -> list[str]:
    capacity = "" if served.get("capacity") is None else f" of {number(served['capacity'])}"
    mean, longest = (length(served[f"{kind}_distance"], instance) for kind in ("mean", "longest"))
    facts = [
        f"load {number(served['load'])}{capacity}",
        f"serves {counted(served['points'], 'point')}",
        f"mean distance {mean}",
        f"longest distance {longest}",
    ]
    if served.get("price"):
        facts.append(f"one more unit of capacity saves {number(served['price'], 4)}")
    if served.get("opening_cost"):
        facts.append(f"opening cost {number(served['opening_cost'])}")
    return facts + ["existing"] * served["existing"]


def _sites(view: View, result: Result, frame: _Frame) -> dict[str, Any]:
    """Return the closed sites' cells, and the lines of text for each."""
    sites, places = drawn_sites(view, result)
    names, columns = result.instance.site_names, site_columns(result.instance)
    lines = [
        [
            f"site {site}{_bracketed(names[site] if names else '')}",
            "closed",
            *(
                f"{name.replace('_', ' ')} {number(column[site])}"
                for name, column in columns.items()
                if np.isfinite(column[site])
            ),
        ]
        for site in sites.tolist()
    ]
    x, y = frame.cells(places).T.tolist()
    return {"x": x, "y": y, "lines": lines}


def _scale(view: View, instance: Instance, corners: Floats) -> dict[str, Any]:
    """Return the length of one step of the grid and its unit, where a scale bar would be true."""
    width = float(np.ptp(corners[:, 0]))
    if view.projection is None:
        return {"unitLength": width / _GRID if instance.dimension <= 2 else None, "scaleUnit": ""}
    step = width / _GRID * EARTH_RADIUS[instance.unit]
    return {"unitLength": step if width <= _REGIONAL else None, "scaleUnit": instance.unit}


def _bracketed(name: str) -> str:
    return f" ({shortened(name, _LONGEST_NAME)})" if name else ""


def _rounded(values: Floats, digits: int) -> list[float]:
    """Return numbers to so many significant digits, but with every digit before the point."""
    whole = 10.0 ** (digits - 1)
    return [round(v) if whole <= v < 1e15 else float(f"{v:.{digits}g}") for v in values.tolist()]


def _compressed(data: Any) -> bytes:
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return zlib.compress(text.encode("utf-8", "replace"))
