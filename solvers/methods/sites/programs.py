"""HiGHS on a few sites. It proposes solutions, and its bounds are never used."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices, group_sums

from ...core.highs import LinearProgram
from ..dual.smoothed import Pairs
from .problem import SiteProblem


class Shortlist(NamedTuple):
    """Sites to choose from, of which the first `kept` are open, and the pairs that may serve."""

    sites: Indices
    kept: int
    pairs: Pairs

    @property
    def places(self) -> Indices:
        """For each pair, its site's place in `sites`."""
        return np.repeat(np.arange(len(self.sites)), np.diff(self.pairs.starts))

    def chosen(self, values: Floats, n: int) -> tuple[Indices, Indices]:
        """Return the open sites of a solution of `paired_program`, and each point's centre."""
        is_open, shares = values[: len(self.sites)] > 0.5, values[len(self.sites) :]
        labels, is_served = np.zeros(n, dtype=np.intp), shares > 0.5
        labels[self.pairs.members[is_served]] = (np.cumsum(is_open) - 1)[self.places[is_served]]
        return self.sites[is_open], labels


def stepped_program(
    problem: SiteProblem, shortlist: Shortlist, fallbacks: Floats, scale: float
) -> LinearProgram:
    """State the choice without capacities. The sites are the first columns.

    A point pays each step up its sorted costs, and at last to its finite fallback, unless one of
    the sites below the step is open. Steps above the same sites are merged, whatever their point.
    """
    _, members, costs = shortlist.pairs
    order = np.lexsort((costs, members))
    points, places, costs = members[order].astype(np.intp), shortlist.places[order], costs[order]
    firsts = np.searchsorted(points, points)
    is_last = np.append(points[1:] != points[:-1], True)
    heights = np.where(is_last, fallbacks[points], np.roll(costs, -1)) - costs
    tags = np.random.default_rng(0).integers(2**63, size=len(shortlist.sites))[places]
    running = np.append(0, np.bitwise_xor.accumulate(tags))
    steps = np.flatnonzero(heights > 0)
    below = running[steps + 1] ^ running[firsts[steps]]  # names the set of sites below each step
    _, examples, merged = np.unique(below, return_index=True, return_inverse=True)
    ends = steps[examples] + 1
    sizes = ends - firsts[ends - 1]
    rows = np.repeat(np.arange(len(ends)), sizes)
    columns = places[np.arange(len(rows)) + np.repeat(ends - np.cumsum(sizes), sizes)]
    shape = (len(ends), len(shortlist.sites))
    opens = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape)
    matrix = sparse.hstack([opens, sparse.eye_array(len(ends))])
    prices = group_sums(merged, heights[steps], len(ends))
    return _program(problem, shortlist, prices, matrix, np.ones(len(ends)), np.inf, False, scale)


def paired_program(problem: SiteProblem, shortlist: Shortlist, scale: float) -> LinearProgram:
    """State the choice in full, with a share for each pair. The sites are the first columns."""
    _, members, costs = shortlist.pairs
    n, size, places = problem.n, len(shortlist.sites), shortlist.places
    pairs, ones = np.arange(len(costs)), np.ones(len(costs))
    limited = np.isfinite(problem.capacities[shortlist.sites])
    capacities = np.where(limited, problem.capacities[shortlist.sites], 0.0)
    units = np.where(capacities > 0, capacities, problem.loads.max() or 1.0)
    taken = problem.loads[members] * (limited / units)[places]

    def block(values: Floats, rows: Indices, columns: Indices, *shape: int) -> sparse.coo_array:
        return sparse.coo_array((values, (rows, columns)), shape)

    linked = np.flatnonzero(places >= shortlist.kept)
    links = np.arange(len(linked))
    matrix = sparse.block_array(
        [
            [None, block(ones, members.astype(np.intp), pairs, n, len(pairs))],
            [
                sparse.diags_array(-capacities / units),
                block(taken, places, pairs, size, len(pairs)),
            ],
            [
                block(-ones[linked], links, places[linked], len(links), size),
                block(ones[linked], links, linked, len(links), len(pairs)),
            ],
        ]
    )
    is_point = np.arange(matrix.shape[0]) < n
    bounds = np.where(is_point, 1.0, -np.inf), is_point.astype(float)
    is_whole = problem.has_capacities and not problem.split
    return _program(problem, shortlist, costs, matrix, *bounds, is_whole, scale)


def _program(
    problem: SiteProblem,
    shortlist: Shortlist,
    costs: Floats,
    matrix: sparse.sparray,
    row_lower: Floats,
    row_upper: Floats | float,
    is_whole: bool,
    scale: float,
) -> LinearProgram:
    """Add the sites' costs, their number and their bounds to rows over sites and other columns."""
    columns = np.arange(matrix.shape[1])
    is_site = columns < len(shortlist.sites)
    return LinearProgram(
        np.append(problem.opening[shortlist.sites], costs) / scale,
        sparse.vstack([matrix, sparse.coo_array(is_site[None].astype(float))]),
        np.append(row_lower, problem.fewest),
        np.append(np.broadcast_to(row_upper, len(row_lower)), problem.most),
        lower=(columns < shortlist.kept).astype(float),
        upper=1.0,
        integer=is_site | is_whole,
    )
