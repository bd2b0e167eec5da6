"""ReVelle and Swain's p-median, where x[j, j] both opens site j and serves point j."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .flat_model import FlatModel
from .structure import links


def with_own_site_columns(flat: FlatModel) -> FlatModel:
    """Give each binary that both opens a site and serves a point a twin that only opens the site.

    New rows keep the two equal, so the problem is the same whichever rows get the twin.
    """
    model = flat.linear
    entries, (height, width) = model.matrix.tocoo(), model.matrix.shape
    is_forced, opens = (np.isin(np.arange(width), columns) for columns in links(model))
    has_shares = np.bincount(entries.row, (is_forced & ~opens)[entries.col], height) > 0
    is_point = (model.row_lower == model.row_upper) & (model.row_upper != 0) & has_shares
    serves = is_point[entries.row] & opens[entries.col]
    both = np.unique(entries.col[serves])
    if len(both) < 2 or len(both) < opens.sum():
        return flat

    count = len(both)
    moved = opens[entries.col] & ~serves
    columns = np.where(moved, width + np.searchsorted(both, entries.col), entries.col)
    stated = sparse.csr_array((entries.data, (entries.row, columns)), (height, width + count))
    # Each binary is at most its twin, and their sums are equal. Unlike an equation for each, these
    # rows cannot be read as the binary opening its twin.
    units = sparse.eye_array(width + count, format="csr")
    below = units[both] - units[width:]
    linear = replace(
        model,
        matrix=sparse.vstack([stated, below, -below.sum(axis=0)[None]], format="csr"),
        row_lower=np.append(model.row_lower, np.full(count + 1, -np.inf)),
        row_upper=np.append(model.row_upper, np.zeros(count + 1)),
        cost=np.append(model.cost, np.zeros(count)),
        lower=np.append(model.lower, model.lower[both]),
        upper=np.append(model.upper, model.upper[both]),
        integer=np.append(model.integer, model.integer[both]),
    )
    variables = [*flat.variables, *(flat.variables[column] for column in both)]
    # A message names a new row after a link, since it is the links that it completes.
    link = flat.constraints[entries.row[moved & has_shares[entries.row]].min(initial=height - 1)]
    constraints = [*flat.constraints, *[link] * (count + 1)]
    return replace(flat, linear=linear, variables=variables, constraints=constraints)
