"""Join a plain layer of lines into a network, and put further nodes on its lines."""

import numpy as np

from ...distances import Globe, Space, space_named
from ...geometry import Floats, Indices
from ..cells.table import InputTable
from ..options import ReadingOptions
from ..roles.points import points_in
from .lines import SAME_VERTEX, Lines, table_of_places
from .roads import Roads


class Streets:
    """Straight pieces between vertices. Nodes are where lines end or meet, or a place was put."""

    def __init__(self, layer: InputTable, lines: Lines, metric: str | None, unit: str) -> None:
        self.layer, self.tails, self.heads = layer, lines.tails, lines.heads
        features = np.zeros(len(lines.places), dtype=np.intp)
        features[lines.tails] = features[lines.heads] = lines.rows
        labels = [layer.positions[row] for row in features.tolist()]
        vertices = table_of_places(layer, lines.places, layer.position_word, labels)
        # Web Mercator is turned into degrees here, as it is for points.
        options = ReadingOptions(weight="none", metric=metric, by_name=True)
        on_map = points_in(vertices, options, unit)
        self.places, self.space = on_map.points, space_named(on_map.metric, unit)
        self._drawn = lines.places
        self._put_at: dict[tuple[float, ...], int] = {}  # A site and a point in one place share it.
        self.forward = self.backward = self.space.between(
            self.places[self.tails], self.places[self.heads]
        )
        self.measure = f"the lines' lengths{self._unit_of_length(unit)}"
        ends_line = np.append(lines.begins_line[1:], True)
        is_node = np.bincount(np.append(self.tails, self.heads), minlength=len(self.places)) > 2
        is_node[self.tails[lines.begins_line]] = is_node[self.heads[ends_line]] = True
        walked = np.column_stack([self.tails, self.heads]).ravel()
        self.nodes = _in_order_of_appearance(walked[is_node[walked]])

    def _unit_of_length(self, unit: str) -> str:
        if isinstance(self.space, Globe):
            return f" (great-circle, in {unit})"
        system = self.layer.system
        return f" (the unit is the {system.unit})" if system and not system.geographic else ""

    def roads(self) -> Roads:
        """Return the network, with one edge for the pieces from each node to the next."""
        numbers = np.full(len(self.places), -1)
        numbers[self.nodes] = np.arange(len(self.nodes))
        first = np.flatnonzero(numbers[self.tails] >= 0)
        last = np.append(first[1:], len(self.tails)) - 1
        names = [f"node {number}" for number in range(1, len(self.nodes) + 1)]
        table = table_of_places(self.layer, self._drawn[self.nodes], "node", names)
        table.row_names = names
        table.notes, table.warnings = list(self.layer.notes), list(self.layer.warnings)
        return Roads(
            table,
            numbers[self.tails[first]],
            numbers[self.heads[last]],
            np.add.reduceat(self.forward, first),
            np.add.reduceat(self.backward, first),
            self.measure,
        )

    def segments(self) -> Floats:
        """Return the two ends' positions of each piece."""
        return self.places[np.column_stack([self.tails, self.heads])]

    def add_nodes(self, places: Floats) -> Indices:
        """Make the nearest place on an open line a node for each, and return those nodes."""
        wanted = list(map(tuple, places.tolist()))
        if new := [place for place in dict.fromkeys(wanted) if place not in self._put_at]:
            self._put_at |= zip(new, self._add_vertices(np.array(new)).tolist(), strict=True)
        vertices = np.array([self._put_at[place] for place in wanted])
        self.nodes = _in_order_of_appearance(np.append(self.nodes, vertices))
        order = np.argsort(self.nodes)
        return order[np.searchsorted(self.nodes[order], vertices)]

    def _add_vertices(self, places: Floats) -> Indices:
        # Lines that run along each other, such as a road's two directions, are cut together.
        size = len(self.places)
        keys = np.minimum(self.tails, self.heads) * size + np.maximum(self.tails, self.heads)
        is_open = np.isfinite(np.minimum(self.forward, self.backward))
        stretches = np.unique(keys[is_open] if is_open.any() else keys)
        ends = np.column_stack(np.divmod(stretches, size))
        nearest, shares = _nearest_on_segments(places, self.places[ends], self.space)
        vertices = ends[nearest, (shares > 0.5).astype(int)]
        spans = np.abs(np.diff(self.places[ends[nearest]], axis=1)).max(axis=(1, 2))
        inside = np.minimum(shares, 1 - shares) * spans > SAME_VERTEX * np.abs(self.places).max()
        if inside.any():
            cuts, own = np.unique(nearest[inside] + 1j * shares[inside], return_inverse=True)
            self._cut(keys, stretches[cuts.real.astype(int)], cuts.imag)
            vertices[inside] = size + own
        return vertices

    def _cut(self, keys: Indices, cut_keys: Indices, shares: Floats) -> None:
        """Append a vertex for each cut. Shares count from the lower vertex, and are sorted."""
        size = len(self.places)
        low, high = np.divmod(cut_keys, size)
        self.places, self._drawn = (
            np.vstack([places, places[low] + shares[:, None] * (places[high] - places[low])])
            for places in (self.places, self._drawn)
        )
        first, stop = np.searchsorted(cut_keys, keys), np.searchsorted(cut_keys, keys, "right")
        old = np.repeat(np.arange(len(keys)), stop - first + 1)
        step = np.arange(len(old)) - np.searchsorted(old, old)
        rises, is_last = (self.tails < self.heads)[old], step == (stop - first)[old]
        cut = np.where(is_last, 0, np.where(rises, first[old] + step, stop[old] - 1 - step))
        self.heads = np.where(is_last, self.heads[old], size + cut)
        self.tails = np.where(step == 0, self.tails[old], np.roll(self.heads, 1))
        walked = np.where(is_last, 1.0, np.where(rises, shares[cut], 1 - shares[cut]))
        parts = walked - np.where(step == 0, 0.0, np.roll(walked, 1))
        self.forward, self.backward = (
            shared_out(lengths[old], parts) for lengths in (self.forward, self.backward)
        )


def shared_out(lengths: Floats, shares: Floats) -> Floats:
    """Return shares of the lengths. No share of a closed way is open."""
    return np.multiply(lengths, shares, out=np.full(len(shares), np.inf), where=lengths < np.inf)


def _in_order_of_appearance(vertices: Indices) -> Indices:
    return vertices[np.sort(np.unique(vertices, return_index=True)[1])]


def _nearest_on_segments(places: Floats, segments: Floats, space: Space) -> tuple[Indices, Floats]:
    """Return each place's nearest segment, and the share of it that lies before the place."""
    import shapely

    if isinstance(space, Globe):
        middle = segments[0, 0, 0]
        places, segments = _mercator(places, middle), _mercator(segments, middle)
    # An exact rescaling, so that no square overflows or underflows.
    exponent = np.frexp(max(np.abs(places).max(), np.abs(segments).max()))[1]
    places, segments = np.ldexp(places, -exponent), np.ldexp(segments, -exponent)
    tree = shapely.STRtree(shapely.linestrings(segments))
    asked, found = tree.query_nearest(shapely.points(places))
    nearest = np.full(len(places), len(segments))
    np.minimum.at(nearest, asked, found)  # Ties must not depend on the tree's order.
    start, step = segments[nearest, 0], segments[nearest, 1] - segments[nearest, 0]
    squares = np.maximum((step * step).sum(axis=1), np.finfo(float).tiny)
    return nearest, np.clip(((places - start) * step).sum(axis=1) / squares, 0, 1)


def _mercator(places: Floats, middle: float) -> Floats:
    """This projection keeps angles, so that what is nearest on it is nearest on the ground."""
    east = (places[..., 0] - middle + 180) % 360 - 180
    return np.stack([np.radians(east), np.arcsinh(np.tan(np.radians(places[..., 1])))], axis=-1)
