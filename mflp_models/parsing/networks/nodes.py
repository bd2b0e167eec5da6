"""Find the nodes of points, sites or centres: by their ids, or by their positions."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import check_on_globe, is_labelled
from ...distances import space_named
from ...errors import InputError
from ...geometry import Floats, Indices
from ..cells.systems import WGS84, system_of
from ..cells.table import InputTable, listed, quoted
from ..cells.vocabulary import mentions
from ..formats.sources import is_file
from ..options import ReadingOptions
from ..roles.coordinates import in_system
from ..roles.draft import Draft, Keys, keys_of
from ..roles.fields import as_label
from ..roles.matching import rows_named, shown
from ..roles.places import Places
from ..roles.points import LabelledPoints, points_in
from .roads import Roads
from .streets import Streets

NODE_WORDS = frozenset(("node", "osmid", "nodeid", "vertex"))


@dataclass
class Nodes:
    """The network's nodes: their ids as text, and their positions, which may have no columns."""

    roads: Roads
    ids: list[str]
    places: Floats
    streets: Streets | None = None  # on whose lines further nodes can be put

    def listed_in(self, source: Any) -> list[str] | None:
        """Return the ids in a list of nodes, or None if it holds positions or is a table."""
        if is_file(source) or is_labelled(source) or not hasattr(source, "__iter__"):
            return None
        items = source.tolist() if isinstance(source, np.ndarray) else list(source)
        ids = list(map(as_label, items))
        are_rows = any(hasattr(item, "__len__") and not isinstance(item, str) for item in items)
        return None if are_rows and not set(self.ids).issuperset(ids) else ids

    def nearest(self, draft: Draft, places: Floats) -> tuple[Indices, Floats]:
        """Return each place's nearest node, which on plain lines may be new, and its distance."""
        space = space_named(draft.given["metric"], draft.given["unit"])
        if self.streets is None:
            return space.nearest(places, self.places)
        found = self.streets.add_nodes(places)
        self.roads, self.places = self.streets.roads(), self.streets.places[self.streets.nodes]
        self.ids = list(self.roads.nodes.row_names or ())
        return found, space.between(places, self.places[found])

    def segments(self) -> Floats | None:
        """Return the two ends' positions of everything that a map draws as a road."""
        if self.places.shape[1] != 2:
            return None
        if self.streets is not None:
            return self.streets.segments()
        tails, heads, count = self.roads.tails, self.roads.heads, len(self.ids)
        pairs = np.unique(np.minimum(tails, heads) * count + np.maximum(tails, heads))
        return self.places[np.column_stack(np.divmod(pairs, count))]


def map_of(draft: Draft, nodes: InputTable) -> LabelledPoints:
    """Read the nodes' positions, if they have any."""
    options = ReadingOptions(weight="none", metric=draft.options.metric, by_name=True)
    return points_in(nodes, options, draft.given["unit"])


def in_network_system(draft: Draft, read: LabelledPoints, on_map: LabelledPoints) -> Floats:
    """Return the places in the nodes' coordinate system, and make that the problem's."""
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
    given["reading"] = (given.get("reading") or {}) | {"metric": draft.options.metric}
    return places


def _node_key(keys: Keys, nodes: Nodes, by_position: bool, what: str) -> str | None:
    """Return the label of the list that holds nodes' ids. Numbers may match by chance."""
    ids = set(nodes.ids)
    titled = [label for label in keys if mentions(label, NODE_WORDS)]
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


def nodes_of(draft: Draft, nodes: Nodes, read: Places, what: str) -> Indices:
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


def _snapped(draft: Draft, nodes: Nodes, read: Places, what: str) -> Indices:
    given = draft.given
    space = space_named(given["metric"], given["unit"])
    found, moves = nodes.nearest(draft, read.places)
    row = int(moves.argmax())
    who = quoted(read.names[row]) if read.names else f"number {row + 1}"
    unit = f" {given['unit']}" if given["metric"] == "great-circle" else ""
    goal = "their nearest nodes" if nodes.streets is None else "the nearest places on the lines"
    draft.notes.append(
        f"The {what} were moved to {goal}; the longest move is {moves[row]:.4g}{unit}, for {who}."
    )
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


def nodes_on_lines(draft: Draft, nodes: Nodes, read: Places, what: str) -> Indices | None:
    """Find nodes by the positions that the edges' lines give them, unless ids settle the matter.

    Return None if the places have no positions, or if a column names their nodes. Numbers such as
    1, 2, 3 match by chance, so a column that is not called node must agree with the positions.
    """
    if nodes.roads.drawn is None or not len(read.places):
        return None
    by_ids = None
    with suppress(InputError):
        by_ids = nodes_of(Draft(draft.given, draft.options), nodes, read, what)
    keys = keys_of(read.fields, read.names)
    if by_ids is not None and any(mentions(label, NODE_WORDS) for label in keys):
        return None
    trial = Draft(dict(draft.given), draft.options)
    try:
        on_map, places = map_of(trial, nodes.roads.drawn), read.places
        trial.given["metric"] = on_map.metric
        if read.fields is not None:
            options = replace(read.fields.options, weight="none", metric=draft.options.metric)
            own = points_in(read.fields.table, options, draft.given["unit"])
            trial.given["metric"] = own.metric
            places = in_network_system(trial, own, on_map)
        if places.shape[1] != 2:
            return None
        drawn = Nodes(nodes.roads, nodes.ids, on_map.points)
        found = nodes_of(trial, drawn, replace(read, places=places), what)
    except InputError:
        if by_ids is None:
            raise
        return None
    if by_ids is not None and (by_ids == found).mean() > 0.5:
        return None
    draft.hear(trial)
    return found
