"""A colour for each centre: unlike its neighbours', and the same from one solution to the next."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from matplotlib.colors import to_rgb

from mflp_models.geometry import Indices, lengths, unit_vectors

from ..results.result import Result
from .style import INK

PALETTE = (
    *("#1f77b4", "#f28e1c", "#2ca05a", "#d6393a", "#8e63c7", "#17b3c4", "#e36fb8", "#96613d"),
    *("#b3b320", "#34428f", "#7a8591", "#0b6e5f", "#9c1f5f", "#7fb2ea", "#e8c020", "#86cf74"),
    *("#f7948a", "#5e6b17", "#bfa3e3", "#c9a27a"),
)


def center_colours(result: Result, like: Result | None = None) -> Indices:
    """Return each centre's place in `PALETTE`, taken from its match in `like` if it has one."""
    if like is None or like is result:
        return _spread_colours(result, np.full(len(result.centers), -1))
    return inherited_colours(result, like, center_colours(like))


def panel_colours(results: Sequence[Result], lead: int) -> list[Indices]:
    """Colour each result like the `lead`, or where k differs like its neighbour on that side."""
    colours = {lead: center_colours(results[lead])}
    for place in sorted(range(len(results)), key=lambda place: abs(place - lead))[1:]:
        model = lead if results[place].k == results[lead].k else place + (1 if place < lead else -1)
        colours[place] = inherited_colours(results[place], results[model], colours[model])
    return [colours[place] for place in range(len(results))]


def center_numbers(result: Result, like: Result) -> Indices:
    """Number the centres as their matches in `like` are, so that a page has one numbering."""
    numbers = np.arange(result.k)
    if like is not result and like.k == result.k:
        matches = match_centers(result, like)
        numbers[np.setdiff1d(numbers, list(matches))] = np.setdiff1d(numbers, [*matches.values()])
        numbers[list(matches)] = list(matches.values())
    return numbers


def text_colour(background: str) -> str:
    """Return a colour that can be read on `background`."""
    return INK if np.dot(to_rgb(background), (0.3, 0.59, 0.11)) > 0.6 else "white"


def match_centers(result: Result, other: Result) -> dict[int, int]:
    """Pair the centres of two results so that paired centres share many points."""
    if not (result.has_solution and other.has_solution):
        return {}
    existing = min(len(result.instance.existing), len(other.instance.existing))
    matches = {center: center for center in range(existing)}
    assignment = other.assignment
    if not np.array_equal(result.instance.points, other.instance.points):  # one is a sample
        if result.instance.space is None:
            return matches
        assignment, _ = result.instance.space.nearest(result.instance.points, other.centers)
    in_both = (result.assignment >= 0) & (assignment >= 0)
    own, assignment = result.assignment[in_both], assignment[in_both]
    pairs, shared = np.unique(own * other.k + assignment, return_counts=True)
    ours, theirs = np.divmod(pairs, other.k)
    # A pair that shares two thirds of each cluster is in a best matching. Settling those first
    # leaves small components, on which the cubic algorithm is quick.
    larger = np.maximum(np.bincount(own)[ours], np.bincount(assignment)[theirs])
    clear = (3 * shared >= 2 * larger) & (ours >= existing) & (theirs >= existing)
    matches.update(zip(ours[clear].tolist(), theirs[clear].tolist(), strict=True))
    is_open = ~np.isin(ours, list(matches)) & ~np.isin(theirs, list(matches.values()))

    graph: nx.Graph = nx.Graph()
    for center, match, count in np.column_stack([ours, theirs, shared])[is_open].tolist():
        graph.add_edge(("ours", center), ("theirs", match), weight=-count)
        graph.add_edge(("ours", center), ("nobody", center), weight=0)
    for nodes in nx.connected_components(graph):
        top = sorted(node for node in nodes if node[0] == "ours")
        partner = nx.bipartite.minimum_weight_full_matching(graph.subgraph(nodes).copy(), top)
        matches.update({node[1]: partner[node][1] for node in top if partner[node][0] == "theirs"})
    return matches


def inherited_colours(result: Result, other: Result, theirs: Indices) -> Indices:
    """Give each centre the colour that its match in `other` has among `theirs`."""
    colours = np.full(len(result.centers), -1)
    for center, match in match_centers(result, other).items():
        colours[center] = theirs[match]
    return _spread_colours(result, colours)


def _spread_colours(result: Result, colours: Indices) -> Indices:
    """Give each centre that has none the colour whose nearest use is farthest away."""
    places = unit_vectors(result.centers) if result.instance.on_globe else result.centers
    for center in np.flatnonzero(colours < 0):
        coloured = colours >= 0
        nearest_use = np.full(len(PALETTE), np.inf)
        np.minimum.at(nearest_use, colours[coloured], lengths(places[coloured] - places[center]))
        colours[center] = nearest_use.argmax()
    return colours
