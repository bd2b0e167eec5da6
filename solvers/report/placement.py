"""The plot of one solution: points, centres, and who serves whom."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import PathPatch
from matplotlib.patheffects import withStroke

from mflp_models.errors import InputError
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ..core.text import counted
from ..results.result import Result
from ..results.service import deliveries, missed_shares, supplier_labels
from .basemap import Layer
from .colours import PALETTE, center_colours, text_colour
from .overlays import (
    BLAMED_LABEL,
    MOST_LINKED,
    blamed_points,
    border_layer,
    circle_radius,
    drawn_sites,
    leg_layers,
    missed_label,
    reach_layers,
    road_layer,
    roads_of,
)
from .style import INK, MISSED, MUTED, PLAIN, SUPPLIER, UNSERVED, set_title, shortened
from .view import View, inside
from .wording import amount

MOST_DRAWN = 100_000
MOST_NUMBERED = 25
_MOST_SIZED = 4_000  # a marker with a size of its own is twenty times slower to draw
_MOST_NAMED = 20
_RGBA = to_rgba_array([*PALETTE, UNSERVED])


def plot_solution(ax: Axes, result: Result, *, like: Result | None = None) -> Axes:
    """Draw the centres, and each point in its centre's colour, with its weight as its area.

    Geographic input gets a map, and more than two dimensions a labelled projection. Existing
    centres are squares. With `like`, another result on the same points, centres that serve the
    same points in both get the same colour. Closed sites, a network's edges, shared points,
    suppliers with their legs, and the circles of a distance limit are drawn where there are any.

    Raises:
        InputError: if the instance has no positions.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from mflp_solvers import solve
        >>> result = solve(Instance([[0, 0], [4, 0], [0, 3]], k=2))
        >>> plot_solution(Figure().add_subplot(), result).get_xlabel()
        'x'
    """
    if not isinstance(result, Result) or not isinstance(like, Result | None):
        raise InputError("plot_solution draws one Result, such as an item of comparison.results")
    view = View.of(result.instance)
    view.draw_frame(ax, view.corners(result.instance, result.centers))
    draw_solution(ax, view, result, center_colours(result, like), np.arange(len(result.centers)))
    outcome = (
        f"cost {amount(result.cost, result.instance)}" if result.has_solution else result.status
    )
    count = f", k = {result.k}" if result.k else ""
    set_title(ax, f"{result.method}{count}, {outcome}")
    return ax


def draw_solution(
    ax: Axes, view: View, result: Result, colours: Indices, numbers: Indices | None = None
) -> None:
    """Draw a solution in a frame that is already there, with `numbers` on a few centres."""
    instance, zoom = result.instance, _zoom(ax)
    widths = zoom * diameters(instance)
    _draw_layer(ax, road_layer(view, instance), zorder=0.5)
    _draw_sites(ax, view, result, zoom)
    if result.has_solution:
        _draw_layer(ax, border_layer(view, result, ax.viewLim.get_points()), zorder=2.5)
        for layer in reach_layers(view, result, colours):
            _draw_layer(ax, layer, zorder=0.8)
        _draw_deliveries(ax, view, result, colours, widths)
        # The last colour is that of the assignment −1.
        _draw_points(ax, view.points, widths, np.append(colours, len(PALETTE))[result.assignment])
        _draw_missed(ax, view, result, widths)
        places = view.place(result.centers)
        numbers = numbers if result.k <= MOST_NUMBERED else None
    else:
        _draw_points(ax, view.points, widths, np.full(instance.n, len(PALETTE)))
        places, numbers = view.place(instance.existing), None
        colours = np.full(len(places), len(PALETTE))
    _draw_blamed(ax, view, result, widths)
    _draw_suppliers(ax, view, result, zoom)
    _draw_centers(ax, places, colours, len(instance.existing), zoom, numbers)
    if instance.names and instance.n <= _MOST_NAMED:
        _draw_names(ax, view.points, instance.names)
    if result.has_solution and (circle := circle_radius(result)):
        ax.plot([], [], color=MUTED, lw=0.9, label=circle[1])
    if ax.get_legend_handles_labels()[0]:
        legend = ax.legend(loc="upper right", fontsize=8, handletextpad=0.4, edgecolor="none")
        legend.set_zorder(0.9)  # It must hide no point.


def is_linked(view: View, instance: Instance) -> bool:
    """Tell whether lines from the points to their centres would help the eye, and hide no roads."""
    return instance.n <= MOST_LINKED and not view.on_line and roads_of(instance) is None


def diameters(instance: Instance) -> Floats:
    """Return the width of each point's marker, in typographic points on a plot 5 inches wide."""
    usual = np.clip(115 / np.sqrt(min(instance.n, MOST_DRAWN)), 0.8, 6)
    weights = instance.weights / instance.weights.max()
    heaviest = min(1.2 * usual / np.sqrt(weights.mean()), 24)
    return np.maximum(heaviest * np.sqrt(weights), max(0.9, 0.75 * usual))


def center_diameter(k: int, numbered: bool) -> float:
    """Return the width of a centre's marker, in the units of `diameters`."""
    return 13 if numbered else float(np.clip(50 / np.sqrt(max(k, 1)), 1.5, 9))


def site_diameter(count: int) -> float:
    """Return the width of a closed site's marker, in the units of `diameters`."""
    return float(np.clip(70 / np.sqrt(max(count, 1)), 1.5, 6))


def _zoom(ax: Axes) -> float:
    """Return how much larger markers should be than on a plot 5 inches wide."""
    inches = ax.bbox.width / ax.figure.dpi
    return float(np.clip(np.sqrt(inches / 5), 0.65, 1.3))


def _draw_layer(ax: Axes, layer: Layer | None, zorder: float) -> None:
    if layer:
        style = {"fill": False, "ec": layer.stroke, "lw": layer.width, "zorder": zorder}
        ax.add_artist(PathPatch(layer.path, **style))


def _draw_sites(ax: Axes, view: View, result: Result, zoom: float) -> None:
    sites, places = drawn_sites(view, result)
    if len(sites):
        label = "closed site" if result.has_solution else "site"
        width = 0.75 * zoom * site_diameter(len(sites))
        x, y = places.T
        ax.plot(x, y, "D", mfc="white", mec=MUTED, mew=0.7, ms=width, zorder=2.6, label=label)


def _draw_deliveries(
    ax: Axes, view: View, result: Result, colours: Indices, widths: Floats
) -> None:
    """Draw a line from each point to its centre, or else from the shared ones, and ring those."""
    instance, served = result.instance, deliveries(result)
    shared = served.of_shared_points()
    linked = served if is_linked(view, instance) else shared
    if len(linked.points) and not view.on_line:
        links = view.ways(instance.points[linked.points], result.centers[linked.centers])
        strokes = _RGBA[colours[linked.centers]]
        lines = LineCollection(links, colors=strokes, lw=0.7, alpha=0.45, zorder=1)
        ax.add_collection(lines, autolim=False)
    if len(rows := np.unique(shared.points)):
        x, y = view.points[rows].T
        ax.scatter(
            x, y, (widths[rows] + 4) ** 2, "none", edgecolors=INK, linewidths=0.9, zorder=2.7
        )
        ax.plot([], [], "o", mfc="none", mec=INK, ms=7, label="shared point")


def _draw_missed(ax: Axes, view: View, result: Result, widths: Floats) -> None:
    """Cross the points that are not covered or not served."""
    if len(rows := np.flatnonzero(missed_shares(result))):
        x, y = view.points[rows[:: 1 + len(rows) // MOST_DRAWN]].T
        size, label = float(np.clip(np.median(widths[rows]), 2, 6)), missed_label(result.instance)
        ax.plot(x, y, "x", zorder=2.2, label=label, color=MISSED, mew=0.6, ms=size)


def _draw_blamed(ax: Axes, view: View, result: Result, widths: Floats) -> None:
    """Ring the points that make the problem infeasible, and name them if they are few."""
    if not len(rows := blamed_points(result)[:_MOST_SIZED]):
        return
    x, y = view.points[rows].T
    ax.scatter(x, y, (widths[rows] + 7) ** 2, "none", edgecolors=MISSED, linewidths=1.3, zorder=2.8)
    ax.plot([], [], "o", mfc="none", mec=MISSED, ms=8, label=BLAMED_LABEL)
    if (names := result.instance.names) and len(rows) <= _MOST_NAMED < len(names):
        _draw_names(ax, view.points[rows], [names[row] for row in rows])


def _draw_suppliers(ax: Axes, view: View, result: Result, zoom: float) -> None:
    instance = result.instance
    if instance.suppliers is None:
        return
    if legs := [layer.path.vertices for layer in leg_layers(view, result) if layer]:
        dashes: dict[str, Any] = {"color": INK, "lw": 1.1 * zoom, "linestyle": "--"}
        ax.add_collection(LineCollection(legs, zorder=2.8, **dashes), autolim=False)
        ax.plot([], [], label="inbound leg", **dashes)
    places = view.place(instance.suppliers)
    # Large enough to show round a centre that stands on it, as many do.
    size = zoom * (30 if len(places) <= MOST_NUMBERED else 8)
    ax.plot(*places.T, "^", color=SUPPLIER, mec=INK, mew=0.8, ms=size, zorder=2.9)
    ax.plot([], [], "^", color=SUPPLIER, mec=INK, mew=0.8, ms=8, label="supplier")
    if instance.supplier_names and len(places) <= _MOST_NAMED:
        _draw_names(ax, places, supplier_labels(instance), rise=-size / 2 - 9)


def _draw_points(ax: Axes, points: Floats, widths: Floats, colours: Indices) -> None:
    """Draw the heaviest points at their own sizes, and any others as equal dots."""
    shuffled = np.random.default_rng(0).permutation(len(points))
    rows = shuffled[np.argsort(-widths[shuffled], kind="stable")]
    sized, others = rows[:_MOST_SIZED], rows[_MOST_SIZED:]
    if len(others):
        width = np.median(widths[others])
        sized = sized[widths[sized] > width]
        dots = shuffled[~np.isin(shuffled, sized)][: MOST_DRAWN - len(sized)]
        # In layers, so that no colour covers the others where clusters overlap.
        for layer in np.array_split(dots, 5):
            for colour in np.unique(colours[layer]):
                x, y = points[layer[colours[layer] == colour]].T
                ax.plot(x, y, "o", color=_RGBA[colour], ms=width, mew=0, zorder=2, rasterized=True)
    faces = _RGBA[colours[sized]]
    x, y = points[sized].T
    ax.scatter(x, y, widths[sized] ** 2, faces, alpha=0.85, linewidths=0, zorder=2.1)


def _draw_centers(
    ax: Axes, places: Floats, colours: Indices, existing: int, zoom: float, numbers: Indices | None
) -> None:
    numbered = numbers is not None
    width = center_diameter(len(places), numbered) * zoom
    for marker, part in (("s", slice(existing)), ("o", slice(existing, None))):
        x, y = places[part].T
        rings = ((1.4, "white"), (1.2, INK), (0.92 if numbered else 0.7, _RGBA[colours[part]]))
        for scale, faces in rings:
            ax.scatter(x, y, (scale * width) ** 2, faces, marker=marker, linewidths=0, zorder=3)
    if existing:
        ax.plot([], [], "s", mfc="white", mec=INK, ms=7, label="existing centre")
    visible = inside(places, ax.viewLim.get_points())
    if numbers is not None:
        style = {"weight": "bold", "ha": "center", "va": "center_baseline", "zorder": 4}
        for (x, y), number, colour in zip(
            places[visible], numbers[visible], colours[visible], strict=True
        ):
            size = width * (0.62 if number < 10 else 0.5)
            ax.text(x, y, str(number), style, size=size, color=text_colour(PALETTE[colour]))
    if strays := np.count_nonzero(~visible):
        note = f"{counted(int(strays), 'centre')} outside the frame"
        ax.text(0.02, 0.03, note, transform=ax.transAxes, size=8.5, color=INK, zorder=5)


def _draw_names(ax: Axes, points: Floats, names: Sequence[str], rise: float = 7) -> None:
    middle = np.mean(ax.get_xlim())
    halo = [withStroke(linewidth=2, foreground="white")]
    for (x, y), name in zip(points, map(shortened, names), strict=True):
        if _has_glyphs(name):
            inwards, side = (1, "left") if x <= middle else (-1, "right")
            ax.annotate(
                name,
                (x, y),
                (9 * inwards, rise),
                textcoords="offset points",
                ha=side,
                size=8,
                color=INK,
                path_effects=halo,
                zorder=5,
                in_layout=False,
                **PLAIN,
            )


def _has_glyphs(text: str) -> bool:
    """Tell whether the configured fonts can draw `text`; no label is better than empty boxes."""
    families = FontProperties().get_family()
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    return all(any(font.get_char_index(ord(char)) for font in fonts) for char in text)
