"""Which place should carry which label, when rows tell the centres apart."""

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from mflp_models.geometry import Floats, Indices

from .program import Program
from .tuning import SEARCH


def label_classes(program: Program) -> Indices:
    """Give one number to labels that the rows seem to treat alike. It only steers the search.

    It compares hashes of the labels' coefficients, costs and bounds. The arctangent makes infinite
    bounds finite, and the irrational factor keeps lower and upper ones from cancelling.
    """
    own = program.columns.own
    ends = [program.row_lower, program.row_upper, program.lower[own], program.upper[own]]
    row_lower, row_upper, lower, upper = (np.arctan(end) for end in ends)
    rows = 9 + row_lower + np.e * row_upper
    rows += abs(program.parts[3]) @ (program.cost[own] / program.cost_unit + lower + np.e * upper)
    marks = program.matrix.T @ rows + program.cost / program.cost_unit
    marks += np.arctan(program.lower) + np.e * np.arctan(program.upper)
    marks = np.hstack([program.by_label(marks), program.by_center(marks)])
    return np.unique(marks.round(7), axis=0, return_inverse=True)[1].ravel()


def relabelled(program: Program, centers: Floats, regions: tuple[Floats, Floats]) -> Floats:
    """Give each cluster of nearest points the label whose rows it suits best.

    `regions` are the scaled corners of a box for each label. The costs are only estimates.
    """
    frame, k, n = program.frame, program.labels, program.n
    assert frame
    places = frame.scaled(centers)
    table = frame.distances(places)
    clusters = (np.arange(k)[:, None] == table.argmin(axis=0)).astype(float)
    weights = program.cost[program.columns.distances].clip(0)
    detour = SEARCH.detour * float(weights @ table.min(axis=0)) / n
    costs = clusters @ (program.by_label(program.cost) + detour * ~program.allowed).T
    owners = _owners(program)
    own = program.columns.own
    idle = program.parts[3] @ np.clip(0, program.lower[own], program.upper[own])
    for label in range(k):
        moved = np.clip(places, regions[0][label], regions[1][label])
        costs[:, label] += (clusters * frame.distances(moved)) @ weights
        rows = np.flatnonzero(owners == label)
        if len(rows):
            block = program.parts[0][:, label * n : (label + 1) * n].tocsr()[rows]
            activity = block @ clusters.T + idle[rows, None]
            low, high = program.row_lower[rows, None], program.row_upper[rows, None]
            per_point = abs(block).sum(axis=1) / np.diff(block.indptr)
            excess = np.maximum(low - activity, activity - high).clip(0) / per_point[:, None]
            costs[:, label] += detour * excess.sum(axis=0)
    return centers[linear_sum_assignment(costs.T)[1]]


def _owners(program: Program) -> Indices:
    """Return, for each row on the shares of one label and on no geometry, that label; else −1."""
    entries = program.parts[0].tocoo()
    shape = (entries.shape[0], program.labels)
    named = sparse.csr_array((np.ones(entries.nnz), (entries.row, entries.col // program.n)), shape)
    single = (np.diff(named.indptr) == 1) & ~program.touches[1] & ~program.touches[2]
    owners = np.full(len(single), -1)
    owners[single] = named.indices[named.indptr[:-1][single]]
    return owners
