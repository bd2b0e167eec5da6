"""Sea, land, borders and a graticule under a plot."""

import json
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from mflp_models.geometry import Floats, unit_vectors

from .projection import HALF_HEIGHT, HALF_WIDTH, MapProjection, hammer

_SEA, _LAND, _COAST, _BORDER, _GRATICULE = "#e6eff6", "#fcfbf7", "#9fb0bd", "#cfcac0", "#8094a6"
_TICK_SPACES = (0.17, 0.08)  # the least share of the frame between labels, across and up
_NOWHERE = np.full((1, 3), np.nan)  # separates the pieces of a line


class Layer(NamedTuple):
    """Lines or areas in one style. NaN parts the lines, and the width is in typographic points."""

    path: Path
    fill: str | None
    stroke: str | None
    width: float


def draw_land(ax: Axes, projection: MapProjection) -> None:
    """Draw the sea, the land, its lakes and its borders."""
    for place, (path, fill, stroke, width) in enumerate(land_layers(projection)):
        patch = PathPatch(path, fc=fill or "none", ec=stroke or "none", lw=width, zorder=place / 20)
        # add_artist, unlike add_patch, does not walk through every vertex to update the limits.
        ax.add_artist(patch)


@lru_cache(maxsize=4)
def land_layers(projection: MapProjection) -> tuple[Layer, ...]:
    """Return the sea, the land, its lakes and its borders, from the bottom up."""
    land, lakes, borders = _outlines()
    return (
        Layer(Path(circle(360) * (HALF_WIDTH, HALF_HEIGHT)), _SEA, None, 0),
        Layer(_projected_area(land, projection), _LAND, _COAST, 0.45),
        Layer(_projected_area(lakes, projection), _SEA, _COAST, 0.3),
        Layer(Path(projection.project_line(borders)), None, _BORDER, 0.45),
    )


def circle(corners: int) -> Floats:
    """Return a closed line round the unit circle."""
    angles = np.linspace(0, 2 * np.pi, corners + 1)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@cache
def _outlines() -> tuple[list[Floats], list[Floats], Floats]:
    """Return as unit vectors the rings of land and of lakes, and the borders as one line."""
    content = json.loads(files(__package__).joinpath("coastlines.json").read_bytes())

    def decoded(steps: list[int]) -> Floats:
        return unit_vectors(np.cumsum(np.reshape(steps, (-1, 2)), axis=0) * content["unit"])

    borders = [piece for steps in content["borders"] for piece in (decoded(steps), _NOWHERE)]
    land, lakes = ([decoded(steps) for steps in content[kind]] for kind in ("land", "lakes"))
    return land, lakes, np.vstack(borders)


def _projected_area(rings: list[Floats], projection: MapProjection) -> Path:
    ends = np.cumsum([len(ring) for ring in rings])[:-1]
    turned = np.split(projection.turned(np.vstack(rings)), ends)
    area = Path.make_compound_path(*(Path(piece) for ring in turned for piece in _cut(ring)))
    return Path(hammer(np.asarray(area.vertices)), area.codes)


def _cut(ring: Floats) -> list[Floats]:
    """Cut a ring of longitudes and latitudes at the map's edge, into rings that can be filled."""
    if np.ptp(ring[:, 0]) < 180:
        return [ring]
    ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        # It circles a pole. Repeat it past both edges, and close it along them.
        turn = ring[-1] - ring[0]
        line = np.vstack([ring + turns * turn for turns in range(-2, 3)])
        to_pole = np.linspace(ring[0, 1], np.copysign(90, ring[:, 1].mean()), 60)
        last, first = (np.column_stack([np.full(60, line[end, 0]), to_pole]) for end in (-1, 0))
        pieces = [np.vstack([line, last, first[::-1]])]
    else:
        pieces = [np.add(ring, (shift, 0)) for shift in (-360, 0, 360)]
    return [np.clip(piece, -180, 180) for piece in pieces if (np.abs(piece[:, 0]) < 180).any()]


def draw_graticule(ax: Axes, projection: MapProjection, corners: Floats) -> None:
    """Draw and label the meridians and parallels in the frame with these `corners`."""
    longitudes, latitudes = _visible_degrees(projection, corners)
    meridians = {
        _degrees((lon + 180) % 360 - 180, "WE"): np.linspace(
            (lon, latitudes[0]), (lon, latitudes[-1])
        )
        for lon in longitudes
    }
    parallels = {
        _degrees(lat, "SN"): np.linspace((longitudes[0], lat), (longitudes[-1], lat), 241)
        for lat in latitudes
    }
    for along, (axis, lines) in enumerate([(ax.xaxis, meridians), (ax.yaxis, parallels)]):
        drawn = {
            label: projection.project_line(unit_vectors(line)) for label, line in lines.items()
        }
        for line in drawn.values():
            ax.add_artist(
                PathPatch(Path(line), fill=False, ec=_GRATICULE, lw=0.4, alpha=0.3, zorder=0.3)
            )
        _tick_crossings(axis, along, drawn, corners)


def _visible_degrees(projection: MapProjection, corners: Floats) -> tuple[Floats, Floats]:
    """Return round longitudes and latitudes that span the view."""
    grid = np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], 40).T), axis=-1).reshape(-1, 2)
    lon, lat = projection.locate(grid).T
    lon = (lon - projection.longitude + 180) % 360 - 180 + projection.longitude
    locator = MaxNLocator(9, steps=[1, 2, 3, 5, 10])
    latitudes = np.unique(np.clip(locator.tick_values(lat.min(), lat.max()), -90, 90))
    if np.ptp(lon) > 240:
        return np.linspace(-180, 180, 13), latitudes
    return np.asarray(locator.tick_values(lon.min(), lon.max())), latitudes


def _tick_crossings(axis: Axis, along: int, lines: dict[str, Floats], corners: Floats) -> None:
    """Label each line where it crosses the frame's bottom (`along` 0) or left side (1)."""
    low, high = corners[:, along]
    ticks: dict[float, str] = {}
    for label, line in lines.items():
        height = line[:, 1 - along] - corners[0, 1 - along]
        for vertex in np.flatnonzero(height[:-1] * height[1:] < 0):
            share = height[vertex] / (height[vertex] - height[vertex + 1])
            place = (1 - share) * line[vertex, along] + share * line[vertex + 1, along]
            if low < place < high and all(
                abs(place - tick) > (high - low) * _TICK_SPACES[along] for tick in ticks
            ):
                ticks[place] = label
    axis.set_ticks(list(ticks), list(ticks.values()))


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    side = "" if value % 180 == 0 else sides[int(value > 0)]
    return f"{abs(value):.9g}°{side}"
