"""At sites: move each cluster of points to a site, as the rows on the opening variables allow."""

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from ...core.highs import LinearProgram
from ...core.run import Run
from .program import LP_TOLERANCE, Program
from .tuning import SEARCH, SMALL_MIP_OPTIONS


def relocated_sites(program: Program, opened: Floats, run: Run) -> Floats | None:
    """Return the best set for the clusters of `opened`, which may itself break those rows.

    HiGHS's columns are the sites, the modeller's variables, and the pairs of a cluster and a site.
    """
    costs = np.where(program.allowed, program.by_label(program.cost), np.inf)
    nearest = costs[opened > 0].argmin(axis=0)
    totals = np.array([costs[:, nearest == one].sum(axis=1) for one in np.unique(nearest)])
    clusters, sites = np.nonzero(np.isfinite(totals))
    others, rows = slice(program.columns.places.start, None), np.flatnonzero(~program.touches[0])
    width, count = len(program.cost[others]), program.open_count
    is_site = np.arange(width) < program.labels
    blocks = [
        (program.matrix[rows][:, others], None, program.row_lower[rows], program.row_upper[rows]),
        (sparse.csr_array([is_site]), None, [count or 1], [count or np.inf]),
        (None, _picking(clusters, len(totals)).T, np.ones(len(totals)), np.ones(len(totals))),
        (_picking(sites, width), -sparse.eye_array(len(sites)), 0 * sites, np.inf + sites),
    ]
    values = (
        LinearProgram(
            np.append(program.cost[others], totals[clusters, sites]) / program.cost_unit,
            sparse.block_array([block[:2] for block in blocks], dtype=float),
            np.concatenate([block[2] for block in blocks]),
            np.concatenate([block[3] for block in blocks]),
            np.pad(program.lower[others], (0, len(sites))),
            np.pad(program.upper[others], (0, len(sites)), constant_values=1),
            np.pad(program.integer[others], (0, len(sites))),
            tolerance=LP_TOLERANCE,
            tuning=SMALL_MIP_OPTIONS,
        )
        .solve(run, gap=SEARCH.site_location_gap, nodes=SEARCH.site_location_nodes)
        .values
    )
    return None if values is None else values[: program.labels].round() + 0.0


def _picking(columns: np.ndarray, width: int) -> sparse.csr_array:
    """Return a row for each of `columns`, with a 1 there."""
    return sparse.eye_array(width, format="csr")[columns]
