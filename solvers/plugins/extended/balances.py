"""Restate a balance that is written for each pair of centres, which no centre's gain can take.

If load(i) − load(j) ≤ δ for all pairs, then some largest and smallest load are at most δ apart.
Those two are variables that the centres share, and the bound branches on them.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mflp_models.geometry import Floats

from .center_rows import rounded
from .inequalities import NOBODY, SEVERAL, Inequalities
from .program import RELATIVE_SLACK, Mask, Program


def with_largest_and_smallest(program: Program) -> tuple[Program, Mask]:
    """Add columns and rows that every solution can meet. Also mark the rows that they restate."""
    rows, n, first_other = Inequalities.of(program), program.n, program.columns.shares.stop
    families: dict[bytes, dict[tuple[int, int], int]] = defaultdict(dict)
    terms = {}
    for row in np.flatnonzero(rows.owners == SEVERAL):
        span = slice(*rows.matrix.indptr[row : row + 2])
        columns, values = rows.matrix.indices[span], rows.matrix.data[span]
        (labels, points), others = (
            np.divmod(columns[columns < first_other], n),
            columns >= first_other,
        )
        is_common = (columns >= program.columns.own.start) & (rows.column_owners[columns] == NOBODY)
        if len(labels) < 2 or len(labels) % 2 or (others & ~is_common).any():
            continue
        values = values / abs(values[0])
        labels, points, amounts = (one.reshape(2, -1) for one in (labels, points, values[~others]))
        is_difference = (points[0] == points[1]).all() and (
            rounded(amounts[0]) == rounded(-amounts[1])
        ).all()
        if is_difference and (labels == labels[:, :1]).all():
            larger = int(amounts[0, 0] < 0)
            parts = points[0], amounts[larger], columns[others], values[others]
            key = b"".join(rounded(part * 1.0).tobytes() for part in parts)
            families[key][labels[larger, 0], labels[1 - larger, 0]], terms[key] = int(row), parts

    restated, width = np.zeros(len(rows.origins), dtype=bool), len(program.cost)
    for key, pairs in families.items():
        labels = np.unique(list(pairs))
        if len(pairs) == len(labels) * (len(labels) - 1) > 2:
            points, amounts, columns, values = terms[key]
            rest = np.bincount(columns, values, width + 1).astype(float)
            program = _with_balance(
                program, labels, np.bincount(points, amounts, n).astype(float), rest
            )
            restated[list(pairs.values())] = True
    whole = np.bincount(rows.origins, ~restated, len(program.row_lower)) == 0
    return program, whole & np.isin(np.arange(len(whole)), rows.origins)


def _with_balance(program: Program, labels: Any, amounts: Floats, rest: Floats) -> Program:
    """Add smallest ≤ load ≤ largest for each label, and largest − smallest + `rest`·(x, 1) ≤ 0."""
    width, count, size = len(program.cost), len(labels), np.abs(amounts).sum()
    loads = sparse.kron(sparse.eye_array(program.labels, format="csr")[labels], [amounts])
    loads = sparse.hstack([loads, sparse.csr_array((count, width - loads.shape[1]))])
    last = np.pad(rest[:-1], (0, width + 1 - len(rest)))
    blocks = [
        [program.matrix, None],
        [loads, np.tile([-1.0, 0], (count, 1))],
        [-loads, np.tile([0, 1.0], (count, 1))],
        [last[None], np.array([[1.0, -1]])],
    ]
    matrix = sparse.block_array(blocks, format="csr")
    matrix.eliminate_zeros()
    limit = RELATIVE_SLACK * (size + abs(rest[-1])) - rest[-1]
    ends = {"lower": amounts.clip(max=0).sum(), "upper": amounts.clip(0).sum()}
    columns = ends | {"integer": False, "fine": False, "units": 1.0, "cost": 0.0}
    wider: dict[str, Any] = {
        name: np.append(getattr(program, name), [value] * 2) for name, value in columns.items()
    }
    return replace(
        program,
        matrix=matrix,
        row_lower=np.append(program.row_lower, np.full(2 * count + 1, -np.inf)),
        row_upper=np.concatenate([program.row_upper, np.zeros(2 * count), [limit]]),
        sources=np.append(program.sources, np.full(2 * count + 1, -1)),
        **wider,
    )
