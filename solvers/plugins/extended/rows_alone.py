"""What the added rows imply by themselves, with no tie between distances and places."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from ...core.linear_model import LinearModel
from ...core.linear_proof import prove
from ...core.run import Run
from .program import Program
from .tuning import STAGES


def least_value(program: Program, cost: Floats, run: Run, *, whole: bool = False) -> float:
    """Return a bound on cost·x: inf if the rows cannot be met, and −inf if none was found.

    Shares are whole only if `whole` is set.
    """
    shares = program.columns.shares
    in_rows = np.diff(program.parts[0].indptr).reshape(program.labels, -1).any(axis=0)
    priced = np.where(program.allowed, program.by_label(cost), np.inf)
    cheapest = priced.min(axis=0)
    paid = shares.stop + np.flatnonzero(cost[shares.stop :])
    ends = np.where(cost[paid] > 0, program.lower[paid], program.upper[paid])
    without_rows = float(cheapest.sum() + cost[paid] @ ends)
    kept = np.append(np.flatnonzero(program.allowed & in_rows), np.arange(shares.stop, len(cost)))
    pairs = np.flatnonzero(kept < shares.stop)
    once = sparse.csr_array(
        (np.ones(len(pairs)), (kept[pairs] % program.n, pairs)), (program.n, len(kept))
    )[np.flatnonzero(in_rows)]
    sums, totals = [once], np.ones(once.shape[0])
    if program.open_count is not None:
        sums.append(
            sparse.csr_array([(shares.stop <= kept) & (kept < program.columns.places.stop)])
        )
        totals = np.append(totals, program.open_count)
    integer = program.integer[kept]
    integer[pairs] &= whole
    unit = program.bound_unit
    model = LinearModel(
        cost[kept] / unit,
        sparse.vstack([program.matrix[:, kept], *sums], format="csr", dtype=float),
        np.append(program.row_lower, totals),
        np.append(program.row_upper, totals),
        program.lower[kept],
        program.upper[kept],
        integer,
    )
    bound = prove(model, run, gap=run.options.gap / 100, nodes=STAGES.rows_alone_nodes).bound
    return max(without_rows, float(cheapest[~in_rows].sum()) + unit * bound)


def implied_regions(program: Program, run: Run) -> tuple[Floats, Floats]:
    """Return for each centre the corners of the least box that the rows on V confine it to."""
    low, high = (program.by_center(ends).copy() for ends in (program.lower, program.upper))
    on_shares, on_places, on_distances, _ = program.touches
    rows = np.flatnonzero(~on_shares & ~on_distances)
    if not on_places[rows].any():
        return low, high
    others = slice(program.columns.places.start, None)
    matrix = program.matrix[rows][:, others]
    model = LinearModel(
        np.zeros(matrix.shape[1]),
        matrix,
        program.row_lower[rows],
        program.row_upper[rows],
        program.lower[others],
        program.upper[others],
        program.integer[others],
    )
    for column in np.unique(matrix.indices[matrix.indices < low.size]):
        for sign, corner in ((1, low), (-1, high)):
            cost = sign * (np.arange(matrix.shape[1]) == column).astype(float)
            bound = prove(replace(model, cost=cost), run, nodes=STAGES.rows_alone_nodes).bound
            if sign * corner.flat[column] < bound < math.inf:
                corner.flat[column] = sign * bound
    return low, high
