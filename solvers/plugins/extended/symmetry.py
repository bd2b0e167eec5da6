"""Centres that the rows treat exactly alike, and assignments that can therefore be left out.

If swapping two centres maps the program onto itself, any solution can be renumbered so that such
centres are first used in rising order. The t-th point then needs none beyond the t-th of them.
"""

from collections import Counter
from typing import Any

import numpy as np

from mflp_models.geometry import Indices, lengths

from .program import Mask, Program


def redundant_pairs(program: Program) -> Mask:
    """Mark, as labels × points, assignments that some optimum does without. Points are whole."""
    assert program.frame
    redundant, points = np.zeros((program.labels, program.n), dtype=bool), program.frame.points
    # Points far apart seldom share a centre, so they leave the least symmetry.
    order, apart = [], lengths(points - points.mean(axis=0))
    for _ in range(min(program.labels, program.n)):
        order.append(int(apart.argmax()))
        apart = np.minimum(apart if len(order) > 1 else np.inf, lengths(points - points[order[-1]]))
        apart[order] = -1
    for labels in _interchangeable(program):
        for rank, label in enumerate(labels):
            redundant[label, order[:rank]] = True
    return redundant


def _interchangeable(program: Program) -> list[list[int]]:
    """Group the labels so that any renumbering within a group leaves the program as it is."""
    columns, groups = _columns_of_labels(program), list[list[int]]()
    identity = np.arange(len(program.cost))
    rows = _rows(program, identity)
    steps = (program.integer | program.fine) / program.units
    numbers = program.cost, program.lower, program.upper, steps
    for label, own in enumerate(columns):
        for group in groups:
            if len(other := columns[group[0]]) != len(own):
                continue
            swap = identity.copy()
            swap[own], swap[other] = other, own
            if all((each[swap] == each).all() for each in numbers) and _rows(program, swap) == rows:
                group.append(label)
                break
        else:
            groups.append([label])
    return groups


def _columns_of_labels(program: Program) -> list[Indices]:
    """Return each label's shares and place, and the variables that occur in rows with it alone."""
    numbers = np.arange(len(program.cost))
    built = np.hstack([program.by_label(numbers), program.by_center(numbers)])
    present = abs(program.matrix)
    meets = np.array([abs(program.parts[3]).T @ present[:, own].sum(axis=1) > 0 for own in built])
    private = meets & (meets.sum(axis=0) == 1)
    others = numbers[program.columns.own]
    return [np.append(own, others[marked]) for own, marked in zip(built, private, strict=True)]


def _rows(program: Program, renumbered: Indices) -> Counter[Any]:
    matrix, rows = program.matrix, Counter[Any]()
    for row, sides in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(*matrix.indptr[row : row + 2])
        rows[
            sides, frozenset(zip(renumbered[matrix.indices[span]], matrix.data[span], strict=True))
        ] += 1
    return rows
