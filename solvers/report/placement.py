"""The plot of one solution: points, centres, and who serves whom."""

from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patheffects import withStroke
from scipy.spatial import QhullError, Voronoi

from mflp_models.errors import InputError
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ..results.result import Result
from .colours import PALETTE, center_colours, text_colour
from .style import INK, MUTED, PLAIN, set_title, shortened
from .view import View, inside
from .wording import amount, counted

MOST_DRAWN = 100_000
_MOST_LINKED = 400
MOST_NUMBERED = 25
_MOST_SIZED = 4_000  # a marker with a size of its own is twenty times slower to draw
_MOST_NAMED = 20
_MOST_CELLS = 1_000
_RGBA = to_rgba_array(PALETTE)


def plot_solution(ax: Axes, result: Result, *, like: Result | None = None) -> Axes:
    """Draw the centres, and each point in its centre's colour, with its weight as its area.

    Geographic input gets a map, and more than two dimensions a labelled projection. Existing
    centres are squares. With `like`, another result on the same points, centres that serve the
    same points in both get the same colour.
    """
    if not isinstance(result, Result) or not isinstance(like, Result | None):
        raise InputError("plot_solution draws one Result, such as an item of comparison.results")
    view = View.of(result.instance)
    view.draw_frame(ax, view.corners(result.instance, result.centers))
    draw_solution(ax, view, result, center_colours(result, like), np.arange(result.k))
    set_title(ax, f"{result.method}, k = {result.k}, cost {amount(result.cost, result.instance)}")
    return ax


def draw_solution(
    ax: Axes, view: View, result: Result, colours: Indices, numbers: Indices | None = None
) -> None:
    """Draw a solution in a frame that is already there, with `numbers` on a few centres."""
    instance, places = result.instance, view.place(result.centers)
    point_colours = colours[result.assignment]
    zoom = _zoom(ax)
    if is_linked(view, instance.n):
        links = view.links(instance, np.arange(instance.n), result.centers[result.assignment])
        lines = LineCollection(links, colors=_RGBA[point_colours], lw=0.7, alpha=0.45, zorder=1)
        ax.add_collection(lines, autolim=False)
    elif instance.dimension == 2 and not view.projection and result.k <= _MOST_CELLS:
        _draw_cells(ax, places)
    _draw_points(ax, view.points, zoom * diameters(instance), point_colours)
    numbers = numbers if result.k <= MOST_NUMBERED else None
    _draw_centers(ax, places, colours, len(instance.existing), zoom, numbers)
    if instance.names and instance.n <= _MOST_NAMED:
        _draw_names(ax, view.points, instance.names)


def is_linked(view: View, points: int) -> bool:
    """Tell whether lines from so many points to their centres would help the eye."""
    return points <= _MOST_LINKED and not view.on_line


def diameters(instance: Instance) -> Floats:
    """Return the width of each point's marker, in typographic points on a plot 5 inches wide."""
    usual = np.clip(115 / np.sqrt(min(instance.n, MOST_DRAWN)), 0.8, 6)
    weights = instance.weights / instance.weights.max()
    heaviest = min(1.2 * usual / np.sqrt(weights.mean()), 24)
    return np.maximum(heaviest * np.sqrt(weights), max(0.9, 0.75 * usual))


def center_diameter(k: int, numbered: bool) -> float:
    """Return the width of a centre's marker, in the units of `diameters`."""
    return 13 if numbered else float(np.clip(50 / np.sqrt(k), 1.5, 9))


def _zoom(ax: Axes) -> float:
    """Return how much larger markers should be than on a plot 5 inches wide."""
    inches = ax.bbox.width / ax.figure.dpi
    return float(np.clip(np.sqrt(inches / 5), 0.65, 1.3))


def _draw_cells(ax: Axes, places: Floats) -> None:
    """Draw the borders between the regions that are nearest to each centre."""
    low, high = ax.viewLim.get_points()
    size = (high - low).max()
    scaled = (places - low) / size
    # Four far sites close the outer regions, beyond the frame.
    far = (np.abs(scaled).max() + 1) * np.array([[5, 5], [5, -5], [-5, 5], [-5, -5]])
    with suppress(QhullError):  # The borders are only a help to the eye.
        cells = Voronoi(np.vstack([scaled, far]))
        edges = [
            low + size * cells.vertices[ends] for ends in cells.ridge_vertices if min(ends) >= 0
        ]
        ax.add_collection(LineCollection(edges, colors=MUTED, lw=0.5, zorder=2.5), autolim=False)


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
                ax.plot(
                    x, y, "o", color=PALETTE[colour], ms=width, mew=0, zorder=2, rasterized=True
                )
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
        legend = ax.legend(loc="upper right", fontsize=8, handletextpad=0.2, edgecolor="none")
        legend.set_zorder(0.9)  # It must hide no point.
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


def _draw_names(ax: Axes, points: Floats, names: tuple[str, ...]) -> None:
    middle = np.mean(ax.get_xlim())
    halo = [withStroke(linewidth=2, foreground="white")]
    for (x, y), name in zip(points, map(shortened, names), strict=True):
        if _has_glyphs(name):
            inwards, side = (1, "left") if x <= middle else (-1, "right")
            ax.annotate(
                name,
                (x, y),
                (9 * inwards, 7),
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
