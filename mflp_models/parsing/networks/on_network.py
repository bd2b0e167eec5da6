"""Put the points, the sites and the existing centres on a network's nodes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import check_on_globe, is_labelled
from ...distances import Network, space_named
from ...errors import InputError
from ...geometry import Floats, Indices
from ..cells.systems import WGS84, system_of
from ..cells.table import InputTable, listed, quoted
from ..cells.vocabulary import mentions, named_axes
from ..formats.sources import is_file
from ..options import ReadingOptions
from ..roles.coordinates import in_system
from ..roles.draft import Draft, Keys, is_every_point, keys_of
from ..roles.fields import as_label
from ..roles.matching import among_sites, rows_named, shown
from ..roles.places import Places
from ..roles.points import LabelledPoints, points_in
from .graphs import Roads, read_roads

_NODE_WORDS = frozenset(("node", "osmid", "nodeid", "vertex"))


@dataclass
class _Nodes:
    """The network's nodes: their ids as text, and their positions, which may have no columns."""

    roads: Roads
    ids: list[str]
    places: Floats

    def listed_in(self, source: Any) -> list[str] | None:
        """Return the ids in a list of nodes, or None if it holds positions or is a table."""
        if is_file(source) or is_labelled(source) or not hasattr(source, "__iter__"):
            return None
        items = source.tolist() if isinstance(source, np.ndarray) else list(source)
        ids = list(map(as_label, items))
        are_rows = any(hasattr(item, "__len__") and not isinstance(item, str) for item in items)
        return None if are_rows and not set(self.ids).issuperset(ids) else ids


def measure_by_network(draft: Draft, source: Any, length: str | None, direction: str) -> None:
    """Find everything's node, and the shortest paths between the sites and the points."""
    given, options = draft.given, draft.options
    has_points = given["points"] is not None
    roads = read_roads(source, options.for_other_file() if has_points else options, length)
    table = roads.nodes
    ids = list(map(as_label, table.row_names or ()))
    if len(set(ids)) < len(ids):
        raise InputError(f"{table.source} has nodes whose ids read alike, such as 1 and '1'")
    table.names_given = True
    if has_points:
        nodes, points = _with_points(draft, roads, ids)
    else:
        read = draft.read_points(table, by_name=True)
        nodes, points = _Nodes(roads, ids, read.points), np.arange(len(ids))
    if is_every_point(given["sites"]):
        draft.take_sites(Places(given["points"], given["names"], fields=draft.point_fields))
        sites = points
    elif given["sites"] is None:
        draft.take_sites(Places(nodes.places, ids, fields=draft.site_fields or draft.point_fields))
        sites = np.arange(len(ids))
    else:
        read_sites, sites = _located(draft, nodes, given["sites"], "sites", {})
        node_fields = draft.site_fields or draft.point_fields
        draft.take_sites(read_sites)
        if read_sites.fields is None:  # Listed nodes keep their attributes.
            draft.site_fields, draft.site_rows = node_fields, sites
    sites = _with_existing(draft, nodes, sites)
    matrix = roads.distances(points, sites, direction)
    given["table"] = Network(matrix, _segments(nodes))
    way = {"from-site": "from each site", "to-site": "to each site", "round-trip": "there and back"}
    measured = f", {way[direction]}" if roads.directed or direction == "round-trip" else ""
    draft.notes.append(f"Network: {roads.summary}{measured}.")
    if direction == "to-site" and not roads.directed:
        draft.notes.append("--direction to-site has no effect, since every edge is two-way.")
    _note_unreached(draft, matrix, roads.directed)


def _with_points(draft: Draft, roads: Roads, ids: list[str]) -> tuple[_Nodes, Indices]:
    """Read points of the user's own, and give them the network's coordinate system."""
    given, unit = draft.given, draft.given["unit"]
    metric = draft.options.metric
    on_map = points_in(
        roads.nodes, ReadingOptions(weight="none", metric=metric, by_name=True), unit
    )
    draft.site_fields = on_map.fields
    draft.warnings += on_map.warnings
    nodes = _Nodes(roads, ids, on_map.points)
    if (own := nodes.listed_in(given["points"])) is None:
        table = draft.table_of_points({"the nodes": ids})
    else:
        table = InputTable("points", [], [], own, "node", row_names=own)
        _copy_attributes(roads.nodes, table, rows_named(own, ids))
    read = draft.read_points(table, by_name=True)
    places = _in_network_system(draft, read, on_map)
    found = _nodes_of(draft, nodes, Places(places, read.names, fields=read.fields), "points")
    given["points"] = places if places.shape[1] == nodes.places.shape[1] else nodes.places[found]
    return nodes, found


def _copy_attributes(nodes: InputTable, table: InputTable, rows: Indices) -> None:
    """Points that are nodes keep those nodes' demand."""
    table.names_given = True
    for column in range(len(nodes.columns)) if (rows >= 0).all() else ():
        title = nodes.title(column)
        if (
            column not in (nodes.coordinates or ())
            and not named_axes([title])
            and title != "geometry"
        ):
            cells = nodes.cells(column)
            table.add_columns([title], [[cells[row] for row in rows]])


def _in_network_system(draft: Draft, read: LabelledPoints, on_map: LabelledPoints) -> Floats:
    given, places = draft.given, read.points
    if not places.shape[1] or not on_map.points.shape[1]:
        given |= {"metric": on_map.metric, "crs": on_map.crs, "axes": on_map.axes}
        return places[:, :0]
    if places.shape[1] != on_map.points.shape[1]:
        raise InputError(
            f"the points have {places.shape[1]} coordinates, but the nodes have "
            f"{on_map.points.shape[1]}"
        )
    own, target = (
        system_of(side.crs) if side.crs else WGS84 if side.metric == "great-circle" else None
        for side in (read, on_map)
    )
    if target is None:  # so the nodes must be in the points' system
        if read.metric == "great-circle":
            check_on_globe(on_map.points, "the network's nodes")
        return places
    table = read.fields.table
    said = len(table.notes)
    places = places if own is None else in_system(table, places, own, target)
    draft.notes += table.notes[said:]
    if on_map.metric == "great-circle":
        check_on_globe(places, "points")
    given |= {"metric": on_map.metric, "crs": on_map.crs, "axes": on_map.axes}
    given["reading"] = given["reading"] | {"metric": draft.options.metric}
    return places


def _located(
    draft: Draft, nodes: _Nodes, source: Any, what: str, site_keys: dict[str, list[str]]
) -> tuple[Places, Indices]:
    """Read sites or centres, and find their nodes."""
    if (ids := nodes.listed_in(source)) is not None:
        read = Places(np.empty((len(ids), 0)), ids)
    else:
        read = draft.read_places(source, what, [{"the nodes": nodes.ids}, site_keys])
    if (
        site_keys
        and not _names_nodes(read, nodes)
        and (found := among_sites(read, draft.given["sites"], site_keys, True)) is not None
    ):
        return read, -1 - found
    found = _nodes_of(draft, nodes, read, what)
    places = read.places if read.places.shape[1] == nodes.places.shape[1] else nodes.places[found]
    return replace(
        read, places=places, names=read.names or [nodes.ids[node] for node in found]
    ), found


def _names_nodes(read: Places, nodes: _Nodes) -> bool:
    """Tell whether places are given as nodes, although some sites may have the same names."""
    titles = (read.fields.table.header if read.fields else None) or []
    if not titles and read.names and read.sites is None and not read.places.shape[1]:
        return set(read.names) <= set(nodes.ids)
    return any(mentions(title, _NODE_WORDS) for title in titles)


def _node_key(keys: Keys, nodes: _Nodes, by_position: bool, what: str) -> str | None:
    """Return the label of the list that holds nodes' ids. Numbers may match by chance."""
    ids = set(nodes.ids)
    titled = [label for label in keys if mentions(label, _NODE_WORDS)]
    found = {
        label: sum(map(ids.__contains__, keys[label]))
        for label in titled or ([] if by_position else keys)
    }
    best = [label for label, count in found.items() if count == max(found.values())]
    if not best or not (found[best[0]] or (titled and not by_position)):
        return None
    if found[best[0]] and any(keys[label] != keys[best[0]] for label in best):
        raise InputError(
            f"the nodes of the {what} could be in any of {listed(best)}; call only the right "
            "column node"
        )
    return best[0]


def _nodes_of(draft: Draft, nodes: _Nodes, read: Places, what: str) -> Indices:
    """Go by a column of nodes' ids or, without one, by position."""
    if not len(read.places):
        return np.empty(0, dtype=np.intp)
    keys, source = keys_of(read.fields, read.names), nodes.roads.nodes.source
    by_position = read.places.shape[1] > 0 and nodes.places.shape[1] > 0
    key = _node_key(keys, nodes, by_position, what)
    if key is None and by_position:
        return _snapped(draft, nodes, read, what)
    names = keys[key] if key else read.names
    if names is None:
        raise InputError(f"the {what} need the ids of nodes, unless both have positions")
    if key and len(keys) > 1:
        draft.notes.append(f"The {what} were matched to the nodes by {key}.")
    found = rows_named(names, nodes.ids)
    if absent := [name for name, node in zip(names, found, strict=True) if node < 0]:
        raise InputError(f"{what}: {source} has no node {shown(absent)}")
    return found


def _snapped(draft: Draft, nodes: _Nodes, read: Places, what: str) -> Indices:
    given = draft.given
    space = space_named(given["metric"], given["unit"])
    found, moves = space.nearest(read.places, nodes.places)
    row = int(moves.argmax())
    who = quoted(read.names[row]) if read.names else f"number {row + 1}"
    unit = f" {given['unit']}" if given["metric"] == "great-circle" else ""
    message = (
        f"The {what} were moved to their nearest nodes; the longest move is "
        f"{moves[row]:.4g}{unit}, for {who}."
    )
    draft.notes.append(message)
    roads, corners = nodes.roads, (nodes.places.min(axis=0), nodes.places.max(axis=0))
    longest_edge = space.between(nodes.places[roads.tails], nodes.places[roads.heads]).max(
        initial=0
    )
    if moves[row] > max(longest_edge, space.between(corners[0][None], corners[1][None])[0] / 4):
        draft.warnings.append(
            f"Of the {what}, {who} lies {moves[row]:.4g}{unit} from the network. It may be outside "
            "the network's area, or in another coordinate system or order."
        )
    return found


def _with_existing(draft: Draft, nodes: _Nodes, sites: Indices) -> Indices:
    """Find the existing centres among the sites, or add their nodes to those."""
    given = draft.given
    if given["existing"] is None:
        return sites
    keys = keys_of(None, given["site_names"])
    read, found = _located(draft, nodes, given["existing"], "existing centres", keys)
    draft.existing_fields = read.fields
    if (found < 0).any():  # by the sites' own names
        given["existing"] = -1 - found
        return sites
    sites, given["existing"] = draft.add_existing(read, found, sites, read.names)
    if given.get("existing_names") is None and len(found):
        given["existing_names"] = read.names
    return sites


def _segments(nodes: _Nodes) -> Floats | None:
    if nodes.places.shape[1] != 2:
        return None
    roads, count = nodes.roads, len(nodes.ids)
    pairs = np.unique(
        np.minimum(roads.tails, roads.heads) * count + np.maximum(roads.tails, roads.heads)
    )
    return nodes.places[np.column_stack(np.divmod(pairs, count))]


def _note_unreached(draft: Draft, matrix: Floats, directed: bool) -> None:
    """A few nodes beyond one-way streets or on an island can each claim a centre of their own."""
    reaching = np.isfinite(matrix).sum(axis=1)
    cut_off = np.flatnonzero(reaching < reaching.max() / 2)
    if not len(cut_off):
        if missing := matrix.size - reaching.sum():
            draft.notes.append(f"Pairs that have no path, and so cannot serve: {missing:,}.")
        return
    names = draft.given["names"]
    who = shown([str(names[row]) if names else f"row {row}" for row in cut_off])
    other = ", or try another --direction" if directed else ""
    draft.warnings.append(
        f"The network is not connected: few sites or none have a path for {who}, which may need "
        f"centres of their own. To go on without them, list only the other points{other}."
    )
