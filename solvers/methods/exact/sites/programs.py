"""HiGHS on a few sites. It proposes solutions, and its bounds are never used."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from ....core.highs import LinearProgram
from ...dual.smoothed import Pairs
from ...problem.sites.problem import SiteProblem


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
        """Return the open sites of a solution of `paired_program`, and each point's centre.

        A point that is left out gets the number after the last centre's.
        """
        is_open, shares = values[: len(self.sites)] > 0.5, values[len(self.sites) :]
        labels, is_served = np.full(n, np.count_nonzero(is_open)), shares > 0.5
        labels[self.pairs.members[is_served]] = (np.cumsum(is_open) - 1)[self.places[is_served]]
        return self.sites[is_open], labels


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
    if problem.has_min_loads:
        needed = problem.min_loads[shortlist.sites]
        filled = problem.loads[members] / np.where(needed > 0, needed, np.inf)[places]
        rows = [
            sparse.diags_array(1.0 * (needed > 0)),
            block(-filled, places, pairs, size, len(pairs)),
        ]
        matrix = sparse.vstack([matrix, sparse.hstack(rows)])
    is_site = np.arange(matrix.shape[1]) < size
    is_point = np.arange(matrix.shape[0]) < n
    least = np.append(~problem.is_optional, np.full(matrix.shape[0] - n, -np.inf))
    saved = np.where(problem.is_optional, problem.leave_out, 0.0)  # by serving a point
    return LinearProgram(
        np.append(problem.opening[shortlist.sites], costs - saved[members]) / scale,
        sparse.vstack([matrix, sparse.coo_array(is_site[None].astype(float))]),
        np.append(least, problem.fewest),
        np.append(is_point, problem.most).astype(float),
        lower=(np.arange(len(is_site)) < shortlist.kept).astype(float),
        upper=1.0,
        integer=is_site | (problem.has_load_limits and not problem.split),
        offset=float(saved.sum()) / scale,
    )
