"""What a map shows besides points and centres, for both the picture and the page to draw."""

import numpy as np
from matplotlib.path import Path
from scipy.spatial import QhullError, Voronoi

from mflp_models.distances import DistanceTable, Flat, Network
from mflp_models.geometry import EARTH_RADIUS, Floats, Indices, unit_vectors
from mflp_models.instance import Instance

from ..results.result import Result
from ..results.service import closed_sites, site_columns, sites_are_points
from .basemap import Layer, circle
from .colours import PALETTE
from .projection import HALF_WIDTH
from .style import INK, MUTED, ROAD
from .view import View

MOST_LINKED = 400  # points that get a line to their centre
MOST_ROADS = 250_000
MOST_SITES = 20_000
BLAMED_LABEL = "a cause of infeasibility"
# For each kind of certificate that names points, what is wrong with them.
BLAMES = {
    "unreachable": "No site can serve any of these points.",
    "heavy_point": "No centre can hold this point's load.",
    "isolated": "No centre that reaches one of these points can gather its least load.",
    "far_apart": "These points alone need more centres than there may be.",
    "witnesses": "These points alone need more centres than there may be.",
}
_MOST_CELLS = 1_000
_CIRCLE = circle(120)


def roads_of(instance: Instance) -> Floats | None:
    """Return the two ends of each edge, if the instance is on a network that has positions."""
    return instance.distance.segments if isinstance(instance.distance, Network) else None


def road_layer(view: View, instance: Instance) -> Layer | None:
    """Return a network's edges, if it has positions."""
    segments = roads_of(instance)
    if segments is None or not len(segments) or segments.shape[2] != instance.dimension:
        return None
    ends = view.place(segments.reshape(-1, instance.dimension)).reshape(-1, 2, 2)
    ends = ends[np.isfinite(ends).all(axis=(1, 2))]
    if view.projection:  # An edge that leaves by the map's side would cross the whole of it.
        ends = ends[np.abs(ends[:, 0, 0] - ends[:, 1, 0]) < HALF_WIDTH / 2]
    # A two-way road is drawn once.
    ends = np.unique(np.sort(ends[..., 0] + 1j * ends[..., 1], axis=1).view(float), axis=0)
    lengths = np.hypot(*(ends[:, :2] - ends[:, 2:]).T)
    ends = ends[np.sort(np.argsort(-lengths)[:MOST_ROADS])].reshape(-1, 2, 2)
    return Layer(_separate(ends), None, ROAD, 0.8 if len(ends) < 5_000 else 0.4)


def unused_sites(result: Result) -> Indices:
    """Return the sites without a centre. An existing one stands even where there is no solution."""
    return np.setdiff1d(closed_sites(result), result.instance.existing_sites)


def site_facts(instance: Instance) -> dict[str, Floats]:
    """Return the sites' costs and limits by the names that the page gives them."""
    return {
        name.replace("min_", "least_").replace("_", " "): column
        for name, column in site_columns(instance).items()
    }


def leg_layers(view: View, result: Result) -> list[Layer | None]:
    """Return the way from its supplier for each centre, or None where none reaches it."""
    suppliers = result.instance.suppliers
    if suppliers is None or not result.has_solution:
        return []
    feeders, lengths = result.instance.inbound_legs(result.centers, result.sites)
    return [
        Layer(Path(way), None, INK, 1.1) if np.isfinite(length) else None
        for way, length in zip(view.ways(suppliers[feeders], result.centers), lengths, strict=True)
    ]


def blamed_points(result: Result) -> Indices:
    """Return the points that a proof of infeasibility names. Some proofs are about all of them."""
    proof = (result.status == "infeasible" and result.certificate) or {}
    if proof.get("kind") not in BLAMES:
        return np.empty(0, dtype=np.intp)
    return np.array(proof["points"] if "points" in proof else [proof["point"]], dtype=np.intp)


def reasons_for_farther_centers(instance: Instance) -> list[str]:
    """Name the settings under which a point may be served from beyond its nearest centre."""
    reasons = {
        "capacity": "capacities",
        "min_load": "least loads",
        "suppliers": "inbound legs",
        "handling_cost": "handling costs",
    }
    return [words for feature, words in reasons.items() if feature in instance.features]


def drawn_sites(view: View, result: Result) -> tuple[Indices, Floats]:
    """Return the closed sites and their places, but none that would only cover every point."""
    instance = result.instance
    if instance.sites is None or sites_are_points(instance):
        return np.empty(0, dtype=np.intp), np.empty((0, 2))
    sites = unused_sites(result)
    sites = sites[:: 1 + len(sites) // (MOST_SITES + 1)]
    return sites, view.place(instance.sites[sites])


def border_layer(view: View, result: Result, corners: Floats) -> Layer | None:
    """Return the borders between the regions nearest to each centre, where they decide service."""
    instance = result.instance
    by_nearness = not (reasons_for_farther_centers(instance) or instance.rounding)
    in_plane = instance.distance == Flat() and instance.dimension == 2
    if not (by_nearness and in_plane) or view.projection or result.k > _MOST_CELLS:
        return None
    if instance.n <= MOST_LINKED:  # The lines to the centres say the same.
        return None
    low, size = corners[0], (corners[1] - corners[0]).max()
    scaled = (result.centers - low) / size
    # Four far sites close the outer regions, beyond the frame.
    far = (np.abs(scaled).max() + 1) * np.array([[9, 9], [9, -9], [-9, 9], [-9, -9]])
    try:
        cells = Voronoi(np.vstack([scaled, far]))
    except QhullError:  # The borders are only a help to the eye.
        return None
    between_centers = (cells.ridge_points < result.k).all(axis=1)
    ends = np.array(cells.ridge_vertices)[between_centers]
    return Layer(
        _separate(low + size * cells.vertices[ends[ends.min(axis=1) >= 0]]), None, MUTED, 0.5
    )


def missed_label(instance: Instance) -> str:
    """Say what the points are that `missed_shares` marks."""
    return "not served" if instance.radius is None else "not covered"


def circle_radius(result: Result) -> tuple[float, str] | None:
    """Return the distance to draw round each centre, and its name, if there is a true one."""
    instance = result.instance
    if isinstance(instance.distance, DistanceTable) or (
        instance.norm != 2 and instance.dimension > 2
    ):
        return None
    if instance.radius is not None:
        return instance.radius, "radius of cover"
    if instance.objective == "longest":
        return result.cost, "longest trip"
    return None if instance.max_distance is None else (instance.max_distance, "distance limit")


def reach_layers(view: View, result: Result, colours: Indices) -> list[Layer]:
    """Return the circle of `circle_radius` round each centre, if there is one."""
    if (circle := circle_radius(result)) is None:
        return []
    instance, radius = result.instance, circle[0]
    if instance.rounding:  # The limit holds for the rounded distance.
        radius = np.floor(radius) + (1.0 if instance.rounding == "down" else 0.5)
    return [
        Layer(Path(_reach(view, instance, center, radius)), None, PALETTE[colour], 0.9)
        for center, colour in zip(result.centers, colours, strict=True)
    ]


def _reach(view: View, instance: Instance, center: Floats, radius: float) -> Floats:
    """Return the outline of the places within `radius` of a centre."""
    if view.on_line:
        return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * (radius, 0.53) + (
            center[0],
            0,
        )
    outline = _CIRCLE / np.linalg.norm(_CIRCLE, instance.norm, axis=1)[:, None]
    if view.projection is None:
        return view.place(center[None]) + radius * outline
    if not instance.on_globe:  # degrees, measured as a plane
        degrees = np.clip(center + radius * outline, (-np.inf, -90), (np.inf, 90))
        return view.projection.project_line(unit_vectors(degrees))
    lon, lat = center
    up, east, north = unit_vectors(np.array([[lon, lat], [lon + 90, 0], [lon, lat + 90]]))
    angle = min(radius / EARTH_RADIUS[instance.unit], np.pi)
    return view.projection.project_line(
        np.cos(angle) * up + np.sin(angle) * _CIRCLE @ [east, north]
    )


def _separate(segments: Floats) -> Path:
    """Join (count, 2, 2) segments in one path that lifts the pen between them."""
    codes = np.tile([Path.MOVETO, Path.LINETO], len(segments))
    return Path(segments.reshape(-1, 2), codes)
