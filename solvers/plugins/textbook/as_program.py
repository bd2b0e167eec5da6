"""A recognised problem with added rows, as the `Program` that the searches and bounds take."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mflp_models.instance import Instance

from ...core.linear_model import LinearModel
from ..extended.program import Columns, Program
from ..extended.recognition import Contradiction
from ..units import column_units
from .flat_model import NotRecognised
from .location_problem import LocationProblem

MOST_CELLS = 20_000_000  # a program holds several numbers for each site and point


def as_program(problem: LocationProblem, name: str) -> tuple[Program, Instance]:
    """Return the program, with a row for each kept one, and the instance without any of them."""
    structure, model, (n, labels) = problem.structure, problem.model, problem.shape
    if problem.split is None:
        raise NotRecognised("some points are served whole and others in shares, under shared rows")
    if (model.lower > model.upper + 1e-9 * np.abs(model.upper)).any():
        raise Contradiction(
            "The bounds of a variable, and the rows on it alone, leave it no value."
        )
    if not np.bincount(structure.points[problem.usable], minlength=n).all():
        raise Contradiction("The bounds of the variables leave some point without a site.")
    if n * labels > MOST_CELLS:
        raise NotRecognised(
            f"it has rows or bounds beyond the textbook's, which are taken only up to "
            f"{MOST_CELLS:,} sites times points, and it has {labels:,} times {n:,}"
        )
    rows = np.flatnonzero(problem.kept)
    sides = model.row_lower[rows], model.row_upper[rows]
    model = replace(model, matrix=model.matrix[rows], row_lower=sides[0], row_upper=sides[1])
    units = column_units(model, problem.sites.stop)
    scaled: LinearModel = model.scaled(units)
    columns = Columns.of_sizes(labels * n, labels, 0)
    width = columns.places.start + len(model.cost) - problem.pairs.stop
    places = np.append(structure.sites * n + structure.points, range(columns.places.start, width))

    def spread(values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        dense = np.full(width, elsewhere, dtype=values.dtype)
        dense[places] = values
        return dense

    matrix, integer = scaled.matrix, spread(scaled.integer)
    integer[columns.shares] = not problem.split
    program = Program(
        labels=labels,
        n=n,
        columns=columns,
        matrix=sparse.csr_array(
            (matrix.data, places[matrix.indices], matrix.indptr), (len(rows), width)
        ).sorted_indices(),
        row_lower=scaled.row_lower,
        row_upper=scaled.row_upper,
        sources=np.arange(len(rows)),
        lower=spread(scaled.lower),
        upper=spread(scaled.upper),
        integer=integer,
        units=spread(units, 1),
        fine=spread(model.integer & ~scaled.integer),
        cost=spread(scaled.cost),
        offset=model.offset,
        frame=None,
        open_count=None if problem.at_most else problem.count,
    )
    if (program.open_count or 0) > labels:
        raise Contradiction("The model opens more sites than it has.")
    table = np.full((n, labels), np.inf)
    table[structure.points, structure.sites] = model.cost[problem.pairs].clip(0)
    fees = np.zeros(labels) if program.open_count is None else None
    return program, Instance.from_distances(
        table, program.open_count, opening_cost=fees, name=name, no_route=np.inf
    )
