"""How an instance of any dimension is laid on a page."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mflp_models.distances import Flat
from mflp_models.errors import InputError
from mflp_models.geometry import Floats, unit_vectors
from mflp_models.instance import Instance

from ..results.problem_line import is_geographic
from .basemap import draw_graticule, draw_land
from .projection import HALF_HEIGHT, HALF_WIDTH, MapProjection
from .style import label_axes, shortened

_FLATTEST, _TALLEST = 0.45, 1.1  # limits on a plot's height over its width
_STRIP = 0.22  # the same for points on a line
_SMALLEST_MAP = 2e-4  # Earth radii, about a kilometre
_SMALLEST_COAST = 0.008  # about 50 km
_WORLD = 1.02 * np.outer([-1, 1], [HALF_WIDTH, HALF_HEIGHT])


@dataclass(frozen=True, eq=False)
class View:
    """The points in two coordinates, and the way to put centres beside them."""

    points: Floats
    place: Callable[[Floats], Floats]
    labels: tuple[str, str]
    caption: str = ""
    to_scale: bool = True
    projection: MapProjection | None = None
    coastlines: bool = False
    on_line: bool = False

    @classmethod
    def of(cls, instance: Instance) -> "View":
        """Choose a map, a line, the plane itself or its two principal components."""
        if not instance.has_positions:
            raise InputError(
                f"there is no map to draw, since this {instance.metric} has no positions"
            )
        if is_geographic(instance):
            return _map_view(instance)
        if instance.dimension == 1:
            return _line_view(instance)
        if instance.dimension == 2:
            across, up = map(shortened, instance.axes)
            return cls(instance.points, np.asarray, (across, up))
        return _principal_view(instance)

    def showing(self, sample: Instance) -> "View":
        """Return the same view of a sample of the points."""
        if self.on_line:
            return _line_view(sample)
        return replace(self, points=self.place(sample.points))

    def corners(
        self, instance: Instance, centers: Floats, others: Iterable[Instance] = ()
    ) -> Floats:
        """Return the lower left and upper right of a frame for the instances and `centers`.

        Centres that have strayed far from the points are left out, to keep the points readable.
        """
        fixed = (self.place(_fixed_places(one)) for one in (instance, *others))
        shown = np.vstack([self.points, *fixed])
        low, high = shown.min(axis=0), shown.max(axis=0)
        reach = 0.1 * (
            (high - low).max() if self.to_scale else np.where(high > low, high - low, np.inf)
        )
        places = self.place(centers)
        shown = np.vstack([shown, places[inside(places, np.array([low - reach, high + reach]))]])
        low, high = shown.min(axis=0), shown.max(axis=0)
        middle, size = (low + high) / 2, 1.12 * (high - low)
        if self.projection:
            size = np.maximum(size, _SMALLEST_MAP) if size.any() else np.full(2, 0.2)
        size = (
            np.maximum(size, 1e-12 * np.abs(middle).max()) if size.any() else 2 + abs(middle) / 10
        )
        if self.to_scale:
            size = np.maximum(size, (size[1] / _TALLEST, size[0] * _FLATTEST))
        else:
            size[size == 0] = size.max()
        corners = np.array([middle - size / 2, middle + size / 2])
        if self.projection:
            return _WORLD if size[0] > 1.5 * HALF_WIDTH else corners
        return corners

    def shape(self, corners: Floats) -> float:
        """Return the height over the width that suits a frame."""
        if self.on_line:
            return _STRIP
        width, height = corners[1] - corners[0]
        return float(height / width) if self.to_scale else 0.6

    def draw_frame(self, ax: Axes, corners: Floats) -> None:
        """Set the limits, aspect and labels, and draw the map if there is one."""
        if self.projection:
            draw_graticule(ax, self.projection, corners)
            if self.coastlines:
                draw_land(ax, self.projection)
            ax.spines[:].set_visible(not np.array_equal(corners, _WORLD))
        else:
            inches = ax.bbox.width / ax.figure.dpi
            ax.locator_params(nbins=int(np.clip(1.4 * inches, 3, 7)), steps=[1, 2, 5, 10])
            ax.ticklabel_format(scilimits=(-4, 7), useMathText=True)
            ax.yaxis.set_visible(not self.on_line)
        ax.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal" if self.to_scale else "auto")
        label_axes(ax, *self.labels)

    def ways(self, starts: Floats, ends: Floats) -> list[Floats]:
        """Return the shortest way between each pair of places."""
        if self.projection is None:
            return list(np.stack([self.place(starts), self.place(ends)], axis=1))
        chords = np.linspace(unit_vectors(starts), unit_vectors(ends), 16, axis=1)
        return [self.projection.project_line(chord) for chord in chords]


def inside(places: Floats, corners: Floats) -> NDArray[np.bool_]:
    """Tell which places lie between the lower left and upper right `corners`."""
    return np.all((corners[0] <= places) & (places <= corners[1]), axis=1)


def _fixed_places(instance: Instance) -> Floats:
    """Return any suppliers, and the sites or else the existing centres."""
    places = instance.existing if instance.sites is None else instance.sites
    return places if instance.suppliers is None else np.vstack([places, instance.suppliers])


def _map_view(instance: Instance) -> View:
    fixed = _fixed_places(instance)
    projection = MapProjection.around(np.vstack([instance.points, fixed]))
    points = projection.project(instance.points)
    extent = np.ptp(np.vstack([points, projection.project(fixed)]), axis=0).max()
    coastlines = not 0 < extent < _SMALLEST_COAST
    caption = "The map is equal-area; its coasts, lakes and borders are from Natural Earth."
    if not coastlines:
        caption = "The map has no coastlines, which would be too coarse for so small an area."
    if isinstance(instance.distance, Flat):
        caption += " Distances were measured in the plane of longitude and latitude."
    return View(points, projection.project, ("", ""), caption, True, projection, coastlines)


def _line_view(instance: Instance) -> View:
    # Multiples of the golden ratio spread neighbours evenly, however many they are.
    ranks = instance.points[:, 0].argsort(kind="stable").argsort()
    heights = ranks * (np.sqrt(5) - 1) / 2 % 1 - 0.5
    return View(
        np.column_stack([instance.points, heights]),
        lambda centers: np.column_stack([centers, np.zeros(len(centers))]),
        (shortened(instance.axes[0]), ""),
        "The points lie on a line; their height only keeps them apart.",
        to_scale=False,
        on_line=True,
    )


def _principal_view(instance: Instance) -> View:
    mean = instance.points.mean(axis=0)
    offsets = instance.points - mean
    sample = offsets[:: max(1, offsets.size // 2_000_000)] / (np.abs(offsets).max() or 1)
    # A row of zeros changes nothing, and gives a single point two directions.
    _, spreads, directions = np.linalg.svd(np.vstack([sample, 0 * mean]), full_matrices=False)
    directions = directions[:2]
    directions *= np.sign(directions[[0, 1], np.abs(directions).argmax(axis=1)])[:, None]
    shares = spreads[:2] ** 2 / (np.sum(spreads**2) or 1)
    across, up = (
        f"principal component {number} ({share:.1%} of variance)"
        for number, share in enumerate(shares, 1)
    )
    to_scale = bool(spreads[1] > spreads[0] / 4)
    caption = (
        f"The {instance.dimension} dimensions are projected on their first two principal "
        f"components{'' if to_scale else ', each at its own scale'}, so a point's own centre "
        "may not look the nearest."
    )
    return View(
        offsets @ directions.T,
        lambda centers: (centers - mean) @ directions.T,
        (across, up),
        caption,
        to_scale,
    )
