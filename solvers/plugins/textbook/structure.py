"""Find the points, sites and pairs in a linear model, by its coefficients alone.

A *link* says Σ a·x ≤ M·y for a binary y and non-negative x, so y = 0 forces each x to 0; y is then
a site. An *assignment row* sums non-negative variables, most of them linked, to a constant. It is a
point, and each term over that constant is the point's share at one site. A variable without a link,
such as unmet demand, is a share at a *stand-in*: a site that is always open and costs nothing.

Some optimum of the model obeys whatever is found, and each row that this does not imply is kept.
So an odd choice among several readings can cost time, but cannot change the optimum.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...core.linear_model import LinearModel
from ..extended.program import Mask
from .flat_model import NotRecognised
from .presolve import Sides

ROUNDING = 1e-12  # numbers that differ by less than this share are equal
_EXACTLY, _AT_LEAST, _AT_MOST = range(3)  # kinds of assignment row, the most telling first


@dataclass(frozen=True, eq=False)
class Structure:
    """Pairs of a point and a site. A pair's variable is its share times `amounts`.

    Attributes:
        point_rows: each point's assignment row.
        site_columns: each site's binary. The stand-ins follow them, and have −1.
        columns: each pair's variable; −1 for the slack of a point that may be left out.
    """

    point_rows: Indices
    site_columns: Indices
    points: Indices
    sites: Indices
    columns: Indices
    amounts: Floats

    def of_pairs(self, values: Any, slack: Any) -> Any:
        """Return each pair's entry of a vector over the columns, or `slack` if it has none."""
        return np.where(self.columns >= 0, values[self.columns], slack)

    def of_sites(self, values: Any, stand_in: Any) -> Any:
        """Return each site's entry of a vector over the columns."""
        return np.where(self.site_columns >= 0, values[self.site_columns], stand_in)


def find_structure(model: LinearModel, variables: list[Any], constraints: list[Any]) -> Structure:
    """Return the structure, or name the first thing that is missing."""
    forced, forcing = links(model)
    site_of = _sites(forced, forcing, len(model.cost))
    rows, kinds, totals = _assignment_rows(model, site_of)
    if not len(rows):
        raise NotRecognised(_first_missing(model, variables, constraints, len(forced) > 0))
    terms = model.matrix[rows].tocoo()
    is_share = np.isin(forcing, terms.col)
    site_of = _sites(forced[~is_share], forcing[~is_share], len(model.cost))

    optional = np.flatnonzero(kinds == _AT_MOST)
    points = np.append(terms.row, optional).astype(np.intp)
    columns = np.append(terms.col, np.full(len(optional), -1)).astype(np.intp)
    amounts = np.append(totals[terms.row] / terms.data, np.ones(len(optional)))
    binaries = np.where(columns >= 0, site_of[columns], -1)
    site_columns, sites = np.unique(binaries[binaries >= 0], return_inverse=True)
    if not len(site_columns):
        raise NotRecognised(_NO_LINK.format(variables[columns[0]].name))
    site_columns = np.append(site_columns, _sites_without_pairs(model, site_columns, terms.col))
    pair_sites = np.zeros(len(points), dtype=np.intp)
    pair_sites[binaries >= 0] = sites
    # A point's first variable without a link is at the first stand-in, and so on.
    unlinked = np.flatnonzero(binaries < 0)
    unlinked = unlinked[points[unlinked].argsort(kind="stable")]
    ranks = np.arange(len(unlinked)) - np.searchsorted(points[unlinked], points[unlinked])
    pair_sites[unlinked] = len(site_columns) + ranks
    site_columns = np.append(site_columns, np.full(ranks.max(initial=-1) + 1, -1))

    keys = points * len(site_columns) + pair_sites
    order = keys.argsort()
    if len(twice := np.flatnonzero(np.diff(keys[order]) == 0)):
        first, second = (variables[columns[order[twice[0] + step]]].name for step in (0, 1))
        raise NotRecognised(f"{first} and {second} serve one point from the same site")
    pairs = points[order], pair_sites[order], columns[order], amounts[order]
    return Structure(rows, site_columns, *pairs)


def links(model: LinearModel) -> tuple[Indices, Indices]:
    """Return pairs of columns, of which the first must be 0 if the second, a binary, is."""
    sides = Sides.of(model)
    columns, negative = sides.matrix.indices, sides.matrix.data < 0
    is_binary = model.integer & (model.upper <= 1)
    unfit = (model.lower[columns] < 0) | (negative & ~is_binary[columns])
    is_link = (sides.limit == 0) & (sides.sums(negative) == 1) & (sides.sums(unfit) == 0)
    binaries = sides.sums(negative * columns).astype(np.intp)
    forced = is_link[sides.owners] & ~negative
    return columns[forced], binaries[sides.owners[forced]]


def _sites(forced: Indices, forcing: Indices, width: int) -> Indices:
    """Return for each column the binary that forces it and the most others, or −1."""
    order = np.lexsort((forcing, -np.bincount(forcing, minlength=width)[forcing]))
    columns, first = np.unique(forced[order], return_index=True)
    site_of = np.full(width, -1)
    site_of[columns] = forcing[order][first]
    return site_of


def _sites_without_pairs(model: LinearModel, sites: Indices, shares: Indices) -> Indices:
    """Return the binaries that a row counts together with all the sites, or that are in no sum."""
    entries, count, columns = (
        model.matrix.tocoo(),
        model.matrix.shape[0],
        np.arange(len(model.cost)),
    )
    is_site, factors = np.isin(columns, sites), np.zeros(count)
    factors[entries.row] = entries.data
    counts = np.bincount(entries.row, is_site[entries.col], count) == len(sites)
    counts &= np.bincount(entries.row, entries.data != factors[entries.row], count) == 0
    in_sums = np.isin(columns, entries.col[np.diff(model.matrix.indptr)[entries.row] > 1])
    is_other = model.integer & (model.lower >= 0) & (model.upper <= 1) & ~is_site
    is_other[shares] = False
    return np.flatnonzero(
        is_other & (np.isin(columns, entries.col[counts[entries.row]]) | ~in_sums)
    )


def _candidates(model: LinearModel) -> list[tuple[Mask, Floats]]:
    """For each kind, mark the rows that have its form, and give their constants."""
    entries, count = model.matrix.tocoo(), model.matrix.shape[0]

    def every(holds: Any) -> Mask:
        return np.bincount(entries.row, ~holds, count) == 0

    positive = every(entries.data > 0)
    signs = np.where(positive, 1, -1)
    low, high = np.sort([signs * model.row_lower, signs * model.row_upper], axis=0)
    is_sum = (positive ^ every(entries.data < 0)) & every(model.lower[entries.col] >= 0)
    # Σ x ≥ d acts as Σ x = d if lowering an x costs nothing and breaks no other row.
    other_side = np.where(
        entries.data > 0, model.row_lower[entries.row], model.row_upper[entries.row]
    )
    sizes = np.diff(model.matrix.indptr)[entries.row]
    is_lock = np.isfinite(other_side) & ((sizes > 1) | (other_side != 0))
    down_locks = np.bincount(entries.col, is_lock, len(model.cost))
    may_fall = every(((down_locks == 1) & (model.cost >= 0) & (model.lower == 0))[entries.col])
    found = []
    for has_form, total in ((low == high, low), ((low < high) & may_fall, low), (low <= 0, high)):
        # An integer must take the whole point, or none of it.
        takes_all = np.isclose(np.abs(entries.data), total[entries.row], ROUNDING, 0)
        whole = every(takes_all | ~model.integer[entries.col])
        found.append((is_sum & has_form & whole & (total > 0) & (total < np.inf), signs * total))
    return found


def _assignment_rows(model: LinearModel, site_of: Indices) -> tuple[Indices, Indices, Floats]:
    """Choose rows that share no variable. Return them with their kinds and their constants."""
    matrix, used, chosen = model.matrix, np.zeros(len(site_of), dtype=bool), []
    is_site = np.isin(np.arange(len(site_of)), site_of)
    for kind, (has_form, totals) in enumerate(_candidates(model)):
        spans = {row: slice(*matrix.indptr[row : row + 2]) for row in np.flatnonzero(has_form)}

        def rank(item: tuple[Any, slice]) -> tuple[bool, int]:
            """Plain sums come before weighted ones, such as a limit on a point's distance."""
            factors = matrix.data[item[1]]
            return bool((factors != factors[0]).any()), -len(factors)

        for row, span in sorted(spans.items(), key=rank):
            columns = matrix.indices[span]
            sites = site_of[columns][site_of[columns] >= 0]
            if used[columns].any() or 2 * len(sites) < len(columns):
                continue
            # A row on sites alone, such as one in each county, can look like a point.
            on_sites = is_site[columns].all() and (kind != _EXACTLY or len(columns) == 1)
            if len(np.unique(sites)) == len(sites) and not on_sites:
                used[columns] = True
                chosen.append((row, kind, totals[row]))
    rows, kinds, constants = np.reshape(sorted(chosen), (-1, 3)).T
    return rows.astype(np.intp), kinds.astype(np.intp), constants


_NO_LINK = (
    "no row, such as x <= y or sum(x) <= M * y, lets a binary variable that opens a site force {} "
    "to 0"
)


def _first_missing(
    model: LinearModel, variables: list[Any], constraints: list[Any], has_links: bool
) -> str:
    sums = np.flatnonzero(_candidates(model)[_EXACTLY][0])
    if not len(sums):
        return (
            "no row assigns a point, by summing binary or non-negative continuous variables to the "
            "point's demand or to 1 (>= counts only if no cost or row gains from more service)"
        )
    first = variables[model.matrix.indices[model.matrix.indptr[sums[0]]]].name
    if not has_links:
        return _NO_LINK.format(first)
    return (
        f"{constraints[sums[0]].name} looks like an assignment, but its variables, such as "
        f"{first}, are not each tied to the binary of a different site"
    )
