"""Put the points, the sites and the existing centres on a network, and measure between them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ... import distances
from ...costs import TripCost
from ...errors import InputError
from ...geometry import Indices
from ...numbers import checked_number
from ..cells.table import InputTable, quoted
from ..cells.vocabulary import mentions, named_axes
from ..roles.draft import Draft, is_every_point, keys_of
from ..roles.fields import as_label
from ..roles.matching import among_sites, rows_named, shown
from ..roles.places import Places
from ..roles.suppliers import find_named, names_in, take_suppliers
from ..settings import SiteSettings
from .graphs import read_roads
from .nodes import NODE_WORDS, Nodes, in_network_system, map_of, nodes_of, nodes_on_lines
from .paths import ShortestPaths, connected_sites
from .streets import Streets

_WAYS = {"from-site": "from each site", "to-site": "to each site", "round-trip": "there and back"}


def measure_by_network(draft: Draft, settings: SiteSettings) -> None:
    """Find everything's node, and the shortest paths between the sites and the points."""
    given, options = draft.given, draft.options
    has_points = given["points"] is not None
    if has_points:
        options = replace(options.for_other_file(), metric=options.metric)
    network = read_roads(options, settings, given["unit"])
    streets, roads = (network, network.roads()) if isinstance(network, Streets) else (None, network)
    table = roads.nodes
    ids = list(map(as_label, table.row_names or ()))
    if len(set(ids)) < len(ids):
        raise InputError(f"{table.source} has nodes whose ids read alike, such as 1 and '1'")
    table.names_given = True
    nodes = Nodes(roads, ids, np.empty((len(ids), 0)), streets)
    if has_points:
        points = _place_points(draft, nodes)
    else:
        nodes.places, points = draft.read_points(table, by_name=True).points, np.arange(len(ids))
    sites = _with_existing(draft, nodes, _place_sites(draft, nodes, points))
    if given.get("suppliers") is not None:
        _measure_inbound(draft, nodes, _place_suppliers(draft, nodes, points, sites), sites)
    _measure(draft, nodes, points, sites, settings.direction or "from-site")


def _place_points(draft: Draft, nodes: Nodes) -> Indices:
    """Read points of the user's own, and give them the network's coordinate system."""
    given, roads = draft.given, nodes.roads
    on_map = map_of(draft, roads.nodes)
    draft.site_fields = on_map.fields
    draft.notes += roads.nodes.notes
    draft.warnings += on_map.warnings
    if (own := nodes.listed_in(given["points"])) is None:
        table = draft.table_of_points({"the nodes": nodes.ids})
    else:
        table = InputTable("points", [], [], own, "node", row_names=own)
        _copy_attributes(roads.nodes, table, rows_named(own, nodes.ids))
    read = draft.read_points(table, by_name=True)
    by_name = Places(read.points[:, :0], read.names, fields=read.fields)
    found = nodes_on_lines(draft, nodes, by_name, "points") if read.points.shape[1] else None
    if found is not None and roads.drawn is not None:
        on_map, nodes.roads = map_of(draft, roads.drawn), replace(roads, drawn=None)
    nodes.places, places = on_map.points, in_network_system(draft, read, on_map)
    if found is None:
        found = nodes_of(draft, nodes, replace(by_name, places=places), "points")
    given["points"] = places if places.shape[1] == nodes.places.shape[1] else nodes.places[found]
    return found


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


def _place_sites(draft: Draft, nodes: Nodes, points: Indices) -> Indices:
    given, node_fields = draft.given, draft.site_fields or draft.point_fields
    if is_every_point(given["sites"]):
        draft.take_sites(Places(given["points"], given["names"], fields=draft.point_fields))
        return points
    if given["sites"] is None:
        names = list(nodes.ids)
        if nodes.streets is not None and given["names"]:  # whose nodes have no names of their own
            for node, name in reversed(list(zip(points.tolist(), given["names"], strict=False))):
                names[node] = name or names[node]
        draft.take_sites(Places(nodes.places, names, fields=node_fields))
        return np.arange(len(names))
    read, sites = _located(draft, nodes, given["sites"], "sites", {})
    draft.take_sites(read)
    if read.fields is None:  # Listed nodes keep their attributes.
        draft.site_fields, draft.site_rows = node_fields, sites
    return sites


def _located(
    draft: Draft, nodes: Nodes, source: Any, what: str, site_keys: dict[str, list[str]]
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
    if (found := nodes_on_lines(draft, nodes, read, what)) is None:
        found = nodes_of(draft, nodes, read, what)
    places = read.places if read.places.shape[1] == nodes.places.shape[1] else nodes.places[found]
    return replace(
        read, places=places, names=read.names or [nodes.ids[node] for node in found]
    ), found


def _names_nodes(read: Places, nodes: Nodes) -> bool:
    """Tell whether places are given as nodes, although some sites may have the same names."""
    titles = (read.fields.table.header if read.fields else None) or []
    if not titles and read.names and read.sites is None and not read.places.shape[1]:
        return set(read.names) <= set(nodes.ids)
    return any(mentions(title, NODE_WORDS) for title in titles)


def _with_existing(draft: Draft, nodes: Nodes, sites: Indices) -> Indices:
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


def _place_suppliers(draft: Draft, nodes: Nodes, points: Indices, sites: Indices) -> Indices:
    """Find the suppliers' nodes. A name that is no node's may be a point's or a site's."""
    given, source = draft.given, draft.given["suppliers"]
    known: list[str] = []
    found: list[int] = []
    for names, places in ((given["names"], points), (given["site_names"], sites)):
        known += map(str, names or ())
        found += places.tolist() if names else []
    if is_every_point(source):
        read, suppliers = Places(given["points"], given["names"]), points
    elif (listed := names_in(source, [*nodes.ids, *known])) is None:
        read, suppliers = _located(draft, nodes, source, "suppliers", {})
    else:
        read, suppliers = _named_suppliers(draft, nodes, listed, known, found)
    if not len(suppliers):
        raise InputError("there are no suppliers")
    take_suppliers(draft, read)
    return suppliers


def _named_suppliers(
    draft: Draft, nodes: Nodes, listed: list[str], known: list[str], found: list[int]
) -> tuple[Places, Indices]:
    """Look each name up among the nodes, and then among the `known` names of the nodes `found`."""
    suppliers, names = rows_named(listed, nodes.ids), list(listed)
    for place, name in enumerate(listed):
        if suppliers[place] < 0:
            row = find_named(name, known, found)
            suppliers[place], names[place] = found[row], known[row]
        elif name in known and (other := found[known.index(name)]) != suppliers[place]:
            draft.warnings.append(
                f"The supplier {quoted(name)} was read as the node of that name. The point or site "
                f"{quoted(name)} is at the node {quoted(nodes.ids[other])}."
            )
    return Places(nodes.places[suppliers], names), suppliers


def _measure_inbound(draft: Draft, nodes: Nodes, suppliers: Indices, sites: Indices) -> None:
    """An inbound leg runs from the supplier to the site, whichever way the trips run."""
    paths = ShortestPaths(nodes.roads, sites, suppliers, "from-site")().T
    draft.given["supplier_distances"] = paths
    if cut_off := int(np.isinf(paths).all(axis=0).sum()):
        draft.warnings.append(
            f"No path leads from any supplier to {cut_off:,} of the {len(sites):,} sites, "
            "which can therefore serve nothing."
        )


def _measure(draft: Draft, nodes: Nodes, points: Indices, sites: Indices, direction: str) -> None:
    given, roads = draft.given, nodes.roads
    search, limit = ShortestPaths(roads, points, sites, direction), math.inf
    if (
        given.get("max_distance") is not None
        and math.prod(search.shape) > distances.ALWAYS_COMPLETE
    ):
        limit = checked_number("max_distance", given["max_distance"], finite=False)
        limit = TripCost(limit, given["rounding"]).longest_measured()
    matrix = search(limit)
    if isinstance(matrix, np.ndarray):
        given["table"] = distances.Network(matrix, nodes.segments())
        reaching = np.isfinite(matrix).sum(axis=1)
    else:
        given["table"] = distances.Network(matrix, nodes.segments(), limit, search)
        reaching = connected_sites(roads, points, sites, direction)
    measured = f", {_WAYS[direction]}" if roads.directed or direction == "round-trip" else ""
    draft.notes.append(f"Network: {roads.summary()}{measured}.")
    if direction == "to-site" and not roads.directed:
        draft.notes.append("--direction to-site has no effect, since every edge is two-way.")
    # A few nodes beyond one-way streets or on an island can each claim a centre of their own.
    if len(cut_off := np.flatnonzero(reaching < reaching.max() / 2)):
        _warn_of_cut_off(draft, nodes, cut_off)
    elif isinstance(matrix, np.ndarray) and (missing := matrix.size - reaching.sum()):
        draft.notes.append(f"Pairs that have no path, and so cannot serve: {missing:,}.")


def _warn_of_cut_off(draft: Draft, nodes: Nodes, rows: Indices) -> None:
    names = draft.given["names"]
    who = shown([str(names[row]) if names else f"row {row}" for row in rows])
    other = ", or try another --direction" if nodes.roads.directed else ""
    draft.warnings.append(
        f"The network is not connected: few sites or none have a path for {who}, which may need "
        f"centres of their own. To go on without them, list only the other points{other}."
        + " Lines that touch or cross without a common vertex are not joined."
        * bool(nodes.streets)
    )
