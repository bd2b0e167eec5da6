"""At sites: a program restated so that its LP knows all that the rows about one site imply.

A site is in one of a few *modes*: closed, or open with given values of the binaries that only its
own rows name, such as one for a fixed charge. Each mode has a weight, and its own copy of the
site's shares and variables, which meets the site's rows and bounds times that weight. The copies
add up to the original. This is Balas's convex hull of a union. Whole weights give the program
itself, and fractional ones no longer let a half-open site use a whole capacity or a big M.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from ...core.linear_model import LinearModel
from ...core.run import Run
from .program import Program
from .tuning import SITE_TREE


@dataclass(frozen=True, eq=False)
class SiteModes:
    """The columns are the copies of U, then the program's other ones, then weights and copies.

    Attributes:
        model: its costs are in the program's `bound_unit`. It lacks the rows share ≤ weight.
        pairs, weights: for each copy of a share, its column in the program and its mode's weight.
        ties: a line for each row that holds a copy within its variable's bound times a weight: the
            row, the weight, the variable, 0 for the lower bound or 1 for the upper, and the copy.
        shared: the modeller's continuous variables that several sites or points have in common.
        dearest: the model may lack the solutions that cost more, in the program's units.
    """

    model: LinearModel
    pairs: Indices
    weights: Indices
    ties: Indices
    shared: Indices
    dearest: float

    @classmethod
    def of(cls, program: Program, known: float, run: Run) -> "SiteModes | None":
        """Restate a program, unless the run ends first. `known` is a solution's cost, or inf."""
        builder = _Builder(program, dearest=known + abs(known))
        for site in range(program.labels):
            if run.stop_reason():
                return None
            builder.add_site(site)
        return builder.joined()


@dataclass(eq=False)
class _Rows:
    columns: list[Indices] = field(default_factory=list)
    entries: list[Floats] = field(default_factory=list)
    sides: list[tuple[float, float]] = field(default_factory=list)

    def add(self, columns: object, entries: object, low: float, high: float) -> int:
        self.columns.append(np.asarray(columns, dtype=np.intp))
        self.entries.append(np.asarray(entries, dtype=float))
        self.sides.append((low, high))
        return len(self.sides) - 1

    def matrix(self, width: int) -> sparse.csr_array:
        starts = np.cumsum([0, *map(len, self.columns)])
        parts = np.concatenate(self.entries), np.concatenate(self.columns), starts
        return sparse.csr_array(parts, (len(self.sides), width))


class _Builder:
    def __init__(self, program: Program, dearest: float) -> None:
        box = program.linear_model.with_implied_bounds(dearest)
        self.program, self.dearest, self.lower, self.upper = program, dearest, box.lower, box.upper
        self.first_site, self.first_own = program.columns.places.start, program.columns.own.start
        self.site_of_row = _site_of_each_row(program)
        self.own = sparse.csr_array(program.parts[3])
        self.locals = [self._own_variables(site) for site in range(program.labels)]
        self.sharers = np.bincount(np.concatenate(self.locals), minlength=len(self.lower))
        self.modes = [self._open_modes(site) for site in range(program.labels)]
        self.points = [np.flatnonzero(row) for row in program.allowed]
        # Picking columns takes time for each one that a matrix has, so these are cut out once.
        self.on_pairs = program.matrix[:, np.flatnonzero(program.allowed)]
        self.on_others = program.matrix[:, self.first_site :]
        self.pair_starts = np.cumsum([0, *map(len, self.points)])
        self.alone = np.flatnonzero(~program.touches[0] & ~program.touches[1])
        self.on_alone = abs(self.own[self.alone])
        self.pair_count = sum(len(a) * len(b) for a, b in zip(self.points, self.modes, strict=True))
        self.shift = self.pair_count - self.first_site  # from a program's column to its new one
        self.rows, self.ties = _Rows(), list[tuple[int, ...]]()
        self.pairs, self.weights, self.first_pair = list[Indices](), list[Indices](), 0
        self.open_copies = defaultdict[int, list[int]](list)
        self.bounds = list[tuple[float, float]]()  # of the weights and the copies

    def joined(self) -> SiteModes:
        """Return the sites that were added, with the rows that link them."""
        program, others = self.program, slice(self.first_site, None)
        opened, count = self.pair_count + np.arange(program.labels), program.open_count
        self.rows.add(opened, np.ones(len(opened)), count or 1, count or np.inf)
        if count:
            # That row times a variable that every site copies.
            for variable in np.flatnonzero(self.sharers == max(program.labels, 2)).tolist():
                copies = self.open_copies[variable]
                self.rows.add(
                    [*copies, variable + self.shift], [1.0] * len(copies) + [-count], 0, 0
                )
        pairs = np.concatenate(self.pairs)
        sources, more = np.append(pairs, np.arange(len(self.lower))[others]), (0, len(self.bounds))
        width, linking = len(sources) + len(self.bounds), np.flatnonzero(self.site_of_row < 0)
        links = program.matrix[linking][:, sources]
        links.resize(len(linking), width)
        places = pairs % program.n, np.arange(len(pairs))
        served = sparse.csr_array((np.ones(len(pairs)), places), (program.n, width))
        (row_lower, row_upper), (low, high) = map(np.transpose, (self.rows.sides, self.bounds))
        model = LinearModel(
            np.pad(program.cost[sources] / program.bound_unit, more),
            sparse.vstack([self.rows.matrix(width), links, served], format="csr"),
            np.concatenate([row_lower, program.row_lower[linking], np.ones(program.n)]),
            np.concatenate([row_upper, program.row_upper[linking], np.ones(program.n)]),
            np.concatenate([np.zeros(len(pairs)), self.lower[others], low]),
            np.concatenate([np.ones(len(pairs)), self.upper[others], high]),
            np.pad(program.integer[sources], more),
            program.offset / program.bound_unit,
        )
        ties = np.array(self.ties, dtype=np.intp).reshape(-1, 5)
        weights = np.concatenate(self.weights)
        return SiteModes(model, pairs, weights, ties, self._shared(), self.dearest)

    def _shared(self) -> Indices:
        program, is_shared = self.program, self.sharers > 1
        if not program.split:
            with_shares = self.own[np.flatnonzero(program.touches[0])].indices
            is_shared |= np.bincount(with_shares + self.first_own, minlength=len(is_shared)) > 1
        shared = np.flatnonzero(is_shared & ~program.integer & np.isfinite(self.upper - self.lower))
        return shared[: len(shared) * (len(shared) <= SITE_TREE.most_shared)] + self.shift

    def _own_variables(self, site: int) -> Indices:
        """Return those in a site's rows. With too many to copy, its rows stay as they are."""
        rows = np.flatnonzero(self.site_of_row == site)
        variables = np.unique(self.own[rows].indices).astype(np.intp) + self.first_own
        if len(variables) <= SITE_TREE.most_copied:
            return variables
        self.site_of_row[rows[self.program.touches[3][rows]]] = -1
        return variables[:0]

    def _open_modes(self, site: int) -> list[dict[int, int]]:
        """Return, for each, the values that it gives to `open` and to the site's own binaries."""
        own = self.locals[site]
        is_binary = self.program.integer[own] & (self.lower[own] == 0) & (self.upper[own] == 1)
        binaries = own[is_binary & (self.sharers[own] == 1)][: SITE_TREE.most_binaries].tolist()
        return [
            {self.first_site + site: 1, **dict(zip(binaries, values, strict=True))}
            for values in itertools.product((0, 1), repeat=len(binaries))
        ]

    def _rows_of(self, site: int) -> Indices:
        """Rows on the modeller's variables alone hold in each mode too, if it has all of them."""
        is_foreign = np.ones(self.own.shape[1])
        is_foreign[self.locals[site] - self.first_own] = 0
        alone = self.alone[self.on_alone @ is_foreign == 0]
        return np.union1d(np.flatnonzero(self.site_of_row == site), alone)

    def add_site(self, site: int) -> None:
        """Add the weights, copies and rows of each of a site's modes, the closed one first."""
        variables = [self.first_site + site, *self.locals[site].tolist()]
        rows, pairs = self._rows_of(site), site * self.program.n + self.points[site]
        on_shares = self.on_pairs[rows][:, slice(*self.pair_starts[site : site + 2])]
        on_others = self.on_others[rows][:, np.subtract(variables, self.first_site)].toarray()
        weights, parts = [], {variable: list[int]() for variable in variables}
        for number, fixed in enumerate([{variables[0]: 0}, *self.modes[site]]):
            weights.append(weight := self._new_column(0, 1))
            copies = {one: self._copy(one, weight) for one in variables if one not in fixed}
            for variable, part in parts.items():
                part += [copies[variable]] if variable in copies else [weight] * fixed[variable]
            for variable, copy in copies.items():
                self.open_copies[variable] += [copy] * bool(number)
            first = self._add_shares(pairs, weight) if number else None
            values = np.array([fixed.get(one, 0) for one in variables])
            is_copied = np.array([one in copies for one in variables])
            for at, row in enumerate(rows.tolist()):
                columns, entries = list(copies.values()), on_others[at, is_copied]
                if first is not None:
                    span = slice(*on_shares.indptr[at : at + 2])
                    columns = [*columns, *(first + on_shares.indices[span]).tolist()]
                    entries = np.append(entries, on_shares.data[span])
                self._add_times_weight(row, columns, entries, on_others[at] * values, weight)
        self.rows.add(weights, np.ones(len(weights)), 1, 1)
        for variable, part in parts.items():
            self.rows.add([variable + self.shift, *part], [-1.0] + [1.0] * len(part), 0, 0)

    def _new_column(self, low: float, high: float) -> int:
        self.bounds.append((low, high))
        return len(self.lower) + self.shift + len(self.bounds) - 1

    def _copy(self, variable: int, weight: int) -> int:
        ends = self.lower[variable], self.upper[variable]
        copy = self._new_column(min(ends[0], 0), max(ends[1], 0))
        for side, (end, sides) in enumerate(zip(ends, ((0, np.inf), (-np.inf, 0)), strict=True)):
            if np.isfinite(end):
                row = self.rows.add([copy, weight], [1, -end], *sides)
                self.ties.append((row, weight, variable + self.shift, side, copy))
        return copy

    def _add_shares(self, pairs: Indices, weight: int) -> int:
        """Copy a site's shares, and return the first of their columns."""
        first, self.first_pair = self.first_pair, self.first_pair + len(pairs)
        self.pairs.append(pairs)
        self.weights.append(np.full(len(pairs), weight))
        columns = np.append(np.arange(first, self.first_pair), weight)
        self.rows.add(columns, np.append(np.ones(len(pairs)), -len(pairs)), -np.inf, 0)
        return first

    def _add_times_weight(
        self, row: int, columns: list[int], entries: Floats, constants: Floats, weight: int
    ) -> None:
        """Add each side of a row for one mode, whose fixed variables add `constants` to it."""
        for sign, side in ((1, self.program.row_upper[row]), (-1, self.program.row_lower[row])):
            if np.isfinite(side):
                terms = [sign * side, *(-sign * constants)]
                room = math.fsum(terms)
                if math.fsum([*terms, -room]) > 0:  # it was rounded down
                    room = math.nextafter(room, math.inf)
                if room < 0 or entries.any():
                    self.rows.add([*columns, weight], np.append(sign * entries, -room), -np.inf, 0)


def _site_of_each_row(program: Program) -> Indices:
    """Return the one site whose shares or `open` a row names, or −1 if there is not just one."""
    entries, first_site = program.matrix.tocoo(), program.columns.places.start
    named = entries.col < program.columns.own.start
    rows, columns = entries.row[named], entries.col[named]
    sites = np.where(columns < first_site, columns // program.n, columns - first_site)
    least, most = np.full(entries.shape[0], program.labels), np.full(entries.shape[0], -1)
    np.minimum.at(least, rows, sites)
    np.maximum.at(most, rows, sites)
    return np.where(least == most, most, -1)
