"""A structure's costs, capacities and count of sites, and the rows that those do not cover."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ...core.linear_model import LinearModel
from ..big_m import with_least_big_ms
from ..extended.program import Mask
from ..extended.recognition import snapped
from .presolve import Sides, with_rows_as_bounds
from .structure import ROUNDING, Structure


@dataclass(frozen=True, eq=False)
class LocationProblem:
    """A model in shares and sites.

    Attributes:
        model: its columns are the pairs' shares, the sites, and then the `own` variables. Its rows
            are the original's, of which `kept` marks those that the structure does not imply.
        own: the original column of each other variable.
        added: of the kept rows, those that are neither a capacity nor the count of sites.
        count: how many sites are open, stand-ins included; or None. With `at_most`, only a limit.
        loads, capacities: or None if no capacity can bind.
    """

    structure: Structure
    model: LinearModel
    own: Indices
    kept: Mask
    added: Mask
    count: int | None
    at_most: bool
    loads: Floats | None
    capacities: Floats | None

    @classmethod
    def of(cls, stated: LinearModel, structure: Structure, defined: list[int]) -> "LocationProblem":
        """Restate a model. The `defined` columns have left it."""
        taken = np.concatenate([structure.columns, structure.site_columns, defined])
        own = np.setdiff1d(np.arange(len(stated.cost)), taken)
        stated = with_rows_as_bounds(
            stated, np.isin(np.arange(len(stated.cost)), taken[len(structure.columns) :])
        )
        model = with_least_big_ms(_in_shares(stated, structure, own))
        sides = Sides.of(model)
        sites, room = _loaded_sites(sides, structure)
        entries = sides.matrix.data
        needs = sides.sums(entries * (entries > 0)) > room * (1 + ROUNDING)
        kept = ~sides.always_hold(model.lower, model.upper) & ((sites < 0) | needs)
        kept &= ~np.isin(sides.rows, structure.point_rows)
        binding = np.flatnonzero(kept & (sites >= 0))
        loads, capacities = _capacities(
            sides.matrix[binding], sites[binding], room[binding], structure
        )
        count, at_most, counting = _count(sides, kept, structure)
        added = kept & ~counting & ((sites < 0) | (loads is None))
        if not at_most:
            kept &= ~counting
        rows = np.arange(model.matrix.shape[0])
        kept_rows, added_rows = (np.isin(rows, sides.rows[marked]) for marked in (kept, added))
        return cls(structure, model, own, kept_rows, added_rows, count, at_most, loads, capacities)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of points and of sites, stand-ins included."""
        return len(self.structure.point_rows), len(self.structure.site_columns)

    @property
    def pairs(self) -> slice:
        """The columns of the shares."""
        return slice(0, len(self.structure.points))

    @property
    def sites(self) -> slice:
        """The columns of the sites."""
        return slice(self.pairs.stop, self.pairs.stop + self.shape[1])

    @cached_property
    def split(self) -> bool | None:
        """Whether points may be shared, or None if only some may."""
        points, n = self.structure.points, self.shape[0]
        continuous = np.bincount(points, ~self.model.integer[self.pairs], n)
        sizes = np.bincount(points, minlength=n)
        if (continuous <= 1).all():  # one continuous share among whole ones is whole too
            return False
        return True if ((continuous == sizes) | (sizes == 1)).all() else None

    @property
    def is_textbook(self) -> bool:
        """Whether `instance` is the whole problem."""
        model, lower, upper = self.model, self.model.lower[self.pairs], self.model.upper[self.pairs]
        free = (lower == 0).all() and np.isin(upper, (0, 1)).all()
        plain = not (self.added.any() or len(self.own) or (model.cost[self.sites] < 0).any())
        least, most = model.lower[self.sites].sum(), model.upper[self.sites].sum()
        countable = self.count is None or least <= self.count <= (np.inf if self.at_most else most)
        served = np.bincount(self.structure.points[self.usable], minlength=self.shape[0]).all()
        consistent = (model.lower <= model.upper).all() and countable and served and self.count != 0
        return bool(
            free and plain and consistent and (self.split is not None or self.loads is None)
        )

    @cached_property
    def usable(self) -> Indices:
        """The pairs that no bound forbids."""
        upper = self.model.upper
        return np.flatnonzero(upper[self.pairs] * upper[self.sites][self.structure.sites] > 0)

    @cached_property
    def shifts(self) -> Floats:
        """For each point, what must be taken from its costs so that none is negative."""
        least = np.zeros(self.shape[0])
        np.minimum.at(least, self.structure.points[self.usable], self.model.cost[self.usable])
        return least

    @cached_property
    def choosable(self) -> Indices:
        """The sites that may be open. They are the first of `instance`'s."""
        return np.flatnonzero(self.model.upper[self.sites] > 0)

    def instance(self, name: str) -> Instance:
        """Return the problem without its added rows. Its cost lacks `constant`."""
        structure, model, choosable = self.structure, self.model, self.choosable
        existing = np.flatnonzero(model.lower[self.sites][choosable] > 0)
        fees, k, spare = model.cost[self.sites][choosable], self.count, 0
        fees[existing] = 0
        if k is not None and self.at_most:
            # Free sites that serve nobody turn "at most k" into "exactly k".
            if k >= len(choosable):
                k = None if fees.any() else len(choosable)
            elif fees.any():
                spare = k - max(len(existing), 1)
        points = structure.points[self.usable]
        cells = points, np.searchsorted(choosable, structure.sites[self.usable])
        costs = model.cost[self.usable] - self.shifts[points]
        table = sparse.csr_array((costs, cells), (self.shape[0], len(choosable) + spare))
        limits: dict[str, Any] = {}
        if self.capacities is not None:
            capacity = np.pad(self.capacities[choosable], (0, spare), constant_values=np.inf)
            limits = {"capacity": capacity, "loads": self.loads, "split": bool(self.split)}
        return Instance.from_distances(
            dense_if_full(table),
            k,
            existing=existing,
            opening_cost=np.pad(fees, (0, spare)) if fees.any() or k is None else None,
            name=name,
            no_route=np.inf,
            **limits,
        )

    @property
    def constant(self) -> float:
        """What the objective adds to the cost of `instance`."""
        fees = self.model.cost[self.sites] @ self.model.lower[self.sites]
        return float(self.model.offset + self.shifts.sum() + fees)


def dense_if_full(table: Any) -> Any:
    """Return a sparse table as a dense one, with inf for no pair, if a third of it is filled."""
    if 3 * table.nnz < table.shape[0] * table.shape[1]:
        return table
    dense, cells = np.full(table.shape, np.inf), table.tocoo()
    dense[cells.row, cells.col] = cells.data
    return dense


def _in_shares(stated: LinearModel, structure: Structure, own: Indices) -> LinearModel:
    columns = np.concatenate([structure.columns, structure.site_columns, own])
    amounts = np.pad(
        structure.amounts, (0, len(columns) - len(structure.columns)), constant_values=1
    )
    real = np.flatnonzero(columns >= 0)
    change = sparse.csr_array(
        (amounts[real], (columns[real], real)), (len(stated.cost), len(columns))
    )

    def bounds(ends: Floats, slack: float) -> Floats:
        shares = snapped(structure.of_pairs(ends, slack) / structure.amounts)
        shares = shares.clip(max=1 if slack else np.inf)
        return np.concatenate([shares, structure.of_sites(ends, 1), ends[own]])

    integer = [
        structure.of_pairs(stated.integer, False),
        np.ones(len(structure.site_columns), bool),
    ]
    return replace(
        stated,
        cost=stated.cost @ change,
        matrix=stated.matrix @ change,
        lower=bounds(stated.lower, 0),
        upper=bounds(stated.upper, 1),
        integer=np.concatenate([*integer, stated.integer[own]]),
    )


def _loaded_sites(sides: Sides, structure: Structure) -> tuple[Indices, Floats]:
    """Find the sides Σ a·share ≤ C + M·open of one site, with no negative a, C or M.

    Return each side's site, or −1, and its room C + M. A closed site meets such a side anyway.
    """
    pairs, count = len(structure.sites), len(structure.site_columns)
    columns, entries = sides.matrix.indices, sides.matrix.data
    is_pair = columns < pairs
    site = np.where(is_pair, structure.sites[columns.clip(max=pairs - 1)], columns - pairs)
    first = np.full(len(sides.limit), -1)
    first[sides.owners] = site
    unfit = (site != first[sides.owners]) | (site >= count) | ((entries > 0) != is_pair)
    fits = (sides.sums(unfit) == 0) & (sides.limit >= 0)
    return np.where(fits, first, -1), sides.limit - sides.sums(entries * ~is_pair)


def _capacities(
    matrix: Any, sites: Indices, room: Floats, structure: Structure
) -> tuple[Floats | None, Floats | None]:
    """Return loads and capacities that state these sides, or None if no one set of loads does."""
    if not len(sites):
        return None, None
    loads = np.full(len(structure.point_rows), np.nan)
    capacities = np.full(len(structure.site_columns), np.inf)
    by_site = np.split(
        structure.sites.argsort(kind="stable"), np.bincount(structure.sites).cumsum()
    )
    waiting, must_start = list(range(len(sites))), True
    while waiting:
        later = []
        for side in waiting:
            pairs, span = by_site[sites[side]], slice(*matrix.indptr[side : side + 2])
            stated = matrix.indices[span] < len(structure.sites)
            takes, points = np.zeros(len(pairs)), structure.points[pairs]
            takes[np.searchsorted(pairs, matrix.indices[span][stated])] = matrix.data[span][stated]
            # A row's scale is known only through a point that an earlier row has too.
            shared = np.flatnonzero((loads[points] > 0) & (takes > 0))
            if not (len(shared) or must_start):
                later.append(side)
                continue
            scale, must_start = (
                takes[shared[0]] / loads[points[shared[0]]] if len(shared) else 1,
                False,
            )
            known = ~np.isnan(loads[points])
            if not np.allclose(takes[known], scale * loads[points[known]], ROUNDING, 0):
                return None, None
            loads[points[~known]] = takes[~known] / scale
            capacities[sites[side]] = min(capacities[sites[side]], room[side] / scale)
        waiting, must_start = later, len(later) == len(waiting)
    return snapped(np.nan_to_num(loads)), snapped(capacities)


def _count(sides: Sides, kept: Mask, structure: Structure) -> tuple[int | None, bool, Mask]:
    """Return the most open sites or None, whether fewer may be, and the sides that say so."""
    first, real = len(structure.sites), int((structure.site_columns >= 0).sum())
    columns, entries = sides.matrix.indices, sides.matrix.data
    factors = np.ones(len(kept))
    factors[sides.owners] = entries
    unfit = (columns < first) | (columns >= first + real) | (entries != factors[sides.owners])
    counts = (np.diff(sides.matrix.indptr) == real) & (sides.sums(unfit) == 0)
    ends = snapped(sides.limit / factors, 1e-9)
    most = np.floor(ends[counts & (factors > 0)].min(initial=np.inf))
    least = np.ceil(ends[counts & (factors < 0)].max(initial=0))
    if not 1 <= most < np.inf:
        return None, False, np.zeros(len(kept), dtype=bool)
    stand_ins = len(structure.site_columns) - real
    return int(most) + stand_ins, bool(least != most), counts & ((factors > 0) | (least == most))
