"""What the rows say about each centre by itself, and about each point's distance by itself.

The modeller's variables are of three kinds. A centre's *own continuous* ones are eliminated. Its
*own integers* are enumerated, and each choice of them is an alternative for that centre. The rest
are *common*: they are known only to lie in a box, and each row gets their most helpful values.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats, Indices

from ...core.run import Run
from .elimination import eliminated
from .inequalities import NOBODY, Inequalities, has_any
from .program import Mask, Program
from .recognition import Use, snapped
from .tuning import ROWS


class Alternative(NamedTuple):
    """One centre's rows at one choice of its integers.

    Row r says: sign · load + place · x + common · y + constant ≤ rate · charge. It has either a
    load or a place, or neither. A row without a charge has a rate of 0.
    """

    loads: Indices  # a row of `CenterRows.loads`, or −1
    signs: Floats
    places: Floats  # rows × d
    common: Any  # CSR, rows × all columns
    constants: Floats
    charges: Indices  # which of the centre's charges, or −1
    rates: Floats
    charge_count: int
    cost: float  # of the integers

    def key(self) -> Any:
        """Return what is equal for alternatives that are, to ten digits and in any order."""
        common, numbers = self.common, np.column_stack([self.signs, self.constants, self.rates])
        numbers, shared = rounded(np.hstack([numbers, self.places])), rounded(common.data)
        spans = map(slice, common.indptr[:-1], common.indptr[1:])
        rows = frozenset(
            (load, charge, row.tobytes(), common.indices[span].tobytes(), shared[span].tobytes())
            for load, charge, row, span in zip(
                self.loads, self.charges, numbers, spans, strict=True
            )
        )
        return rows, self.charge_count, float(rounded(np.array(self.cost)))


@dataclass(frozen=True, eq=False)
class CenterRows:
    """A program's rows, sorted by what a bound can do with them.

    Attributes:
        loads: the distinct sums over one centre's shares that rows have, as a CSR matrix.
        alternatives: for each label.
        limits: rows that hold one distance down, by common variables. Like `among_common`, the
            rows on those variables alone, they have a last column for the number 1.
        shared: the common variables that are worth branching on.
        charged: the columns whose cost the alternatives carry.
        uses: a `Use` for each row of the program.
    """

    loads: Any
    alternatives: list[list[Alternative]]
    limits: Any
    among_common: Any
    common: Indices
    shared: Indices
    charged: Mask
    uses: Indices

    @classmethod
    def of(cls, program: Program, usual_loads: list[Floats], run: Run) -> "CenterRows":
        """Read the rows. A load that is proportional to one of `usual_loads` gets its digits."""
        rows, columns = Inequalities.of(program), program.columns
        matrix, owners = rows.matrix, rows.column_owners
        is_share, is_place, is_distance, is_own = np.zeros((4, len(owners)), dtype=bool)
        is_share[columns.shares] = is_place[columns.places] = True
        is_distance[columns.distances] = is_own[columns.own.start : -1] = True
        distances = abs(matrix).sign() @ is_distance
        is_limit = (distances == 1) & (matrix @ is_distance > 0) & (rows.owners == NOBODY)
        is_limit &= not program.split  # a shared point's distance is only a mean
        is_mixed = has_any(matrix, is_share) & has_any(matrix, is_place)
        of_center = (rows.owners >= 0) & (distances == 0) & ~is_mixed
        among_common = (rows.owners == NOBODY) & (distances == 0)

        loads, alternatives = _Loads(program.n, usual_loads), []
        is_common, is_whole = is_own & (owners == NOBODY), of_center | is_limit | among_common
        for label in range(program.labels):
            private = np.flatnonzero(is_own & (owners == label))
            is_common[private[ROWS.most_private :]] = True
            own = of_center & (rows.owners == label)
            block = matrix[np.flatnonzero(own)]
            private = private[: ROWS.most_private]
            found, exact = _alternatives(program, label, block, private, loads, run)
            alternatives.append(found)
            is_whole &= exact | ~(own & has_any(matrix, is_own))

        counts = abs(matrix).sign().T @ (of_center | is_limit)
        counts *= is_common & np.append(program.lower < program.upper, False)
        shared = np.argsort(-counts, kind="stable")[: ROWS.most_shared]
        shared = np.sort(shared[counts[shared] > 1])
        is_loose = (counts > 0) & ~np.isin(np.arange(len(counts)), shared)
        is_whole &= ~has_any(matrix, is_loose)
        count = program.matrix.shape[0]
        used = np.bincount(rows.origins, of_center | is_limit | among_common, count) > 0
        whole = np.bincount(rows.origins, ~is_whole, count) == 0
        return cls(
            loads.matrix(),
            alternatives,
            matrix[np.flatnonzero(is_limit)],
            matrix[np.flatnonzero(among_common)],
            np.flatnonzero(is_common),
            shared,
            (is_own & ~is_common)[:-1],
            np.where(whole, Use.WHOLE, np.where(used, Use.IN_PART, Use.LEFT_OUT)),
        )

    @cached_property
    def helpful_ends(self) -> tuple[Mask, Mask]:
        """Mark the columns whose lower bound is what some row gets, and those whose upper is."""
        rows = sparse.vstack([self.limits, *(first.common for first, *_ in self.alternatives)])
        lower, upper = ((sign * rows > 0).sum(axis=0)[:-1] > 0 for sign in (1, -1))
        return lower, upper


def rounded(numbers: Floats) -> Floats:
    """Keep about ten digits, far more than the rows' slack needs."""
    fractions, powers = np.frexp(numbers)
    return np.ldexp(np.round(np.ldexp(fractions, 35)), powers - 35) + 0.0


class _Loads:
    """Numbers the sums over a centre's shares, so that proportional ones get the same number."""

    def __init__(self, n: int, usual: list[Floats]) -> None:
        self.n, self.numbers = n, dict[bytes, int]()
        self.rows: list[tuple[Indices, Floats]] = []
        self.usual = {
            self._key(np.flatnonzero(one), one[one != 0]): one[one != 0]
            for one in reversed(usual)
            if one.any()
        }

    def find(self, points: Indices, amounts: Floats) -> tuple[int, float]:
        """Return a load's number, and the factor that turns it into these amounts."""
        key = self._key(points, amounts)
        if key not in self.numbers:
            self.numbers[key] = len(self.rows)
            plain = snapped(amounts / np.copysign(np.abs(amounts).min(), amounts[0]))
            self.rows.append((points, self.usual.get(key, plain)))
        number = self.numbers[key]
        return number, float(amounts[0] / self.rows[number][1][0])

    def matrix(self) -> Any:
        """Return the loads as rows."""
        empty = np.empty(0, np.intp), np.empty(0)
        points, amounts = (np.concatenate(part) for part in zip(empty, *self.rows, strict=True))
        starts = np.cumsum([0, *(len(row[0]) for row in self.rows)])
        return sparse.csr_array((amounts, points, starts), (len(self.rows), self.n))

    @staticmethod
    def _key(points: Indices, amounts: Floats) -> bytes:
        return points.astype(np.intp).tobytes() + rounded(amounts / amounts[0]).tobytes()


def _alternatives(
    program: Program, label: int, matrix: Any, private: Indices, loads: _Loads, run: Run
) -> tuple[list[Alternative], bool]:
    """Return a centre's alternatives, and whether they say all that its rows do."""
    width, lower, upper = matrix.shape[1], program.lower, program.upper
    integers = private[program.integer[private]]
    integers = integers[np.argsort((upper - lower)[integers], kind="stable")]
    few = np.cumprod((upper - lower + 1)[integers]) <= ROWS.most_alternatives
    chosen = integers[few]
    rows = eliminated(matrix, np.setdiff1d(private, chosen), program.cost, lower, upper, run)

    numbers = np.arange(width)
    on_shares = rows.matrix[:, program.by_label(numbers)[label]]
    on_shares.sort_indices()
    places = rows.matrix[:, program.by_center(numbers)[label]].toarray()
    rates = -rows.matrix[:, width:].toarray()
    which, factors = np.full(len(places), -1), np.zeros(len(places))
    for row in np.flatnonzero(np.diff(on_shares.indptr)):
        span = slice(*on_shares.indptr[row : row + 2])
        which[row], factors[row] = loads.find(on_shares.indices[span], on_shares.data[span])
    usable = np.flatnonzero(~places.any(axis=1) | ((which < 0) & ~rates.any(axis=1)))

    is_common = (numbers >= program.columns.own.start) & ~np.isin(numbers, [*private, width - 1])
    scales = np.abs(factors) + np.abs(places).max(axis=1, initial=0)
    scales = np.where(scales > 0, scales, rates.sum(axis=1))
    scales = np.where(scales > 0, scales, abs(rows.matrix).sum(axis=1))[usable]
    matrix = sparse.diags_array(1 / scales) @ rows.matrix[usable][:, :width]
    common = sparse.csr_array(matrix @ sparse.diags_array(is_common * 1.0))
    common.eliminate_zeros()
    common.sort_indices()
    charges = np.column_stack([np.zeros(len(rates)), rates]).argmax(axis=1) - 1
    found = []
    for values in itertools.product(*(np.arange(lower[one], upper[one] + 1) for one in chosen)):
        fixed = np.zeros(width)
        fixed[chosen], fixed[-1] = values, 1
        # A big M may cancel here, and leave its rounding error.
        constants = matrix @ fixed - 1e-14 * (abs(matrix) @ np.abs(fixed)) * fixed[:-1].any()
        found.append(
            Alternative(
                which[usable],
                np.sign(factors[usable]),
                places[usable] / scales[:, None],
                common,
                constants,
                charges[usable],
                rates.sum(axis=1)[usable] / scales,
                rows.charges,
                float(program.cost @ fixed[:-1]),
            )
        )
    return found, rows.exact and bool(few.all()) and len(usable) == len(places)
