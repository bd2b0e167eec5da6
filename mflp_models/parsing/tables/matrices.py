"""Build and rearrange matrices of distances, whole or sparse, with no more copies than needed.

A whole one is infinite where there is no route, and is held column by column, as the solvers
scan it. A sparse one is a canonical `csr_array` without those pairs.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import LARGEST_NUMBER, as_amounts
from ...errors import InputError
from ...geometry import Floats, Indices
from ..limits import check_table_size

_CELLS_AT_ONCE = 250_000
_ALWAYS_WHOLE = 10_000  # cells


def from_array(source: Any, no_route: float | None, turned: bool) -> Floats:
    """Return a checked copy of an array or a list of rows."""
    if len(shape := getattr(source, "shape", ())) == 2:
        check_table_size(*shape)
    try:
        is_plain = not np.ma.is_masked(source) and np.asarray(source).dtype.kind in "biuf"
    except ValueError:  # The rows differ in length.
        is_plain = False
    given = np.asarray(source) if is_plain else as_amounts(source, "table", infinite=True)
    check_shape(given.shape)
    matrix = np.array(given, dtype=np.float64, order="C" if turned else "F")
    if no_route is not None:
        matrix[given == no_route] = np.inf
    if not all(map(_are_distances, blocks_of(matrix))):
        as_amounts(matrix, "table", infinite=True)  # names the first bad cell
    return matrix.T if turned else matrix


def check_shape(shape: tuple[int, ...]) -> None:
    """Refuse what has no points or no sites."""
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"a table of distances must be points by sites, but has shape {shape}")


def _are_distances(values: Floats) -> bool:
    return bool(_is_distance(values).all())


def _is_distance(values: Floats) -> np.ndarray:
    return (values >= 0) & ((values <= LARGEST_NUMBER) | (values == np.inf))


def from_sparse(source: Any, no_route: float | None, turned: bool) -> Any:
    """Return a checked copy of any SciPy sparse array or matrix."""
    check_shape(source.shape)
    if source.dtype.kind not in "biuf":
        raise InputError(f"table must be real numbers, not {source.dtype}")
    rows, columns, given = _stored(source)
    values = given.astype(np.float64)
    if no_route is not None:
        values[given == no_route] = np.inf
    if not _are_distances(values):
        bad = int(_is_distance(values).argmin())
        raise InputError(
            f"table[{rows[bad]}, {columns[bad]}] is {values[bad]:g}, but must be from 0 to "
            f"{LARGEST_NUMBER:g}; for no route, leave the pair out or store inf"
        )
    if turned:
        rows, columns = columns, rows
    shape = source.shape[::-1] if turned else source.shape
    distinct, earlier, later = repeated_pairs(rows, columns, shape[1])
    # SciPy means the sum of a pair's entries, and a list of routes means each.
    if (doubtful := earlier[(values[earlier] != 0) | (values[later] != 0)]).size:
        place = [int(rows[doubtful[0]]), int(columns[doubtful[0]])][:: -1 if turned else 1]
        raise InputError(
            f"table{place} is stored more than once; keep one entry, or call sum_duplicates() if "
            "the distance is their sum"
        )
    return _compressed(rows[distinct], columns[distinct], values[distinct], shape)


def _stored(source: Any) -> tuple[Indices, Indices, np.ndarray]:
    if source.format != "dia":
        pairs = source.tocoo()
        return pairs.row, pairs.col, pairs.data
    # SciPy's own conversion of this format drops the zeros.
    diagonals, columns = np.indices(source.data[:, : source.shape[1]].shape)
    rows = columns - source.offsets[diagonals]
    inside = (rows >= 0) & (rows < source.shape[0])
    return rows[inside], columns[inside], source.data[diagonals[inside], columns[inside]]


def repeated_pairs(rows: Indices, columns: Indices, width: int) -> tuple[Indices, Indices, Indices]:
    """Return one entry for each pair, row by row, and the entries that another one repeats.

    The third array holds those repetitions.
    """
    cells = rows.astype(np.int64) * width + columns
    order = np.argsort(cells, kind="stable")
    again = np.flatnonzero(np.diff(cells[order]) == 0)
    return np.delete(order, again + 1), order[again], order[again + 1]


def from_pairs(rows: Indices, columns: Indices, values: Floats, shape: tuple[int, int]) -> Any:
    """Return the matrix of distinct pairs in their order. It is whole where that is small."""
    if shape[0] * shape[1] > max(_ALWAYS_WHOLE, 1.5 * len(values)):
        return _compressed(rows, columns, values, shape)
    matrix = np.full(shape, np.inf, order="F")
    matrix[rows, columns] = values
    return matrix


def _compressed(rows: Indices, columns: Indices, values: Floats, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csr_array

    routes = np.isfinite(values)
    starts = np.append(0, np.bincount(rows[routes], minlength=shape[0]).cumsum())
    index = np.int32 if max(len(values), *shape) < 2**31 else np.int64
    parts = values[routes], columns[routes].astype(index), starts.astype(index)
    return csr_array(parts, shape=shape)


def blocks_of(matrix: Any) -> Iterator[Floats]:
    """Yield all values that the matrix holds, a few at a time."""
    values = matrix.ravel("K") if isinstance(matrix, np.ndarray) else matrix.data
    for first in range(0, len(values), _CELLS_AT_ONCE):
        yield values[first : first + _CELLS_AT_ONCE]


def count_gaps(matrix: Any) -> int:
    """Return the number of pairs that have no route."""
    routes = sum(np.count_nonzero(block < np.inf) for block in blocks_of(matrix))
    return int(matrix.shape[0]) * int(matrix.shape[1]) - int(routes)


def rearranged(matrix: Any, rows: Indices, columns: Indices) -> Any:
    """Return those rows and columns, with no routes where one is -1. This may spoil `matrix`."""
    same_rows = np.array_equal(rows, np.arange(matrix.shape[0]))
    same_columns = np.array_equal(columns, np.arange(matrix.shape[1]))
    if same_rows and same_columns:
        return matrix
    if not isinstance(matrix, np.ndarray):
        matrix.resize(matrix.shape[0] + 1, matrix.shape[1] + 1)  # so that -1 is an empty one
        return matrix[rows][:, columns].sorted_indices()
    check_table_size(len(rows), len(columns))
    shape = len(rows), len(columns)
    if shape != matrix.shape:
        whole, matrix = matrix, np.empty(shape, order="F")
        for site, column in enumerate(columns):
            matrix[:, site] = whole[rows, column]
    else:
        for site in () if same_rows else range(len(columns)):
            matrix[:, site] = matrix[rows, site]
        step = max(1, _CELLS_AT_ONCE // len(columns))
        for first in () if same_columns else range(0, len(rows), step):
            matrix[first : first + step] = matrix[first : first + step, columns]
    matrix[rows < 0], matrix[:, columns < 0] = np.inf, np.inf
    return matrix
