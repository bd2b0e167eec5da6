"""Read a table of distances: wide, long, an array, or a routing service's answer."""

from typing import Any

import numpy as np

from ...arrays import is_labelled
from ...errors import InputError
from ..cells.table import InputTable
from ..formats.routing import RoutingAnswer
from ..formats.sources import is_file
from ..roles.header_rows import below_header
from ..roles.named_cells import load_cells
from .long_tables import read_long
from .matrices import from_array, from_sparse
from .named_distances import Known, NamedDistances
from .routed_tables import read_routed
from .table_layout import has_header
from .wide_tables import read_wide


def read_distances(source: Any, known: Known) -> NamedDistances:
    """Read the table. The settings and the names of the points and the sites tell its layout."""
    settings = known.settings
    if settings.pairs and settings.rows:
        raise InputError("--pairs is for a long table and --rows for a wide one, so give only one")
    is_bare = not (is_file(source) or is_labelled(source) or _has_text(source) or settings.pairs)
    if is_bare or hasattr(source, "tocoo"):
        return _from_numbers(source, known)
    table = load_cells(source, known.options)
    if isinstance(table, RoutingAnswer):
        return read_routed(table, known)
    if table.stated or table.graph is not None:
        raise InputError(f"{table.source} is no table of distances; give it as INPUT or --network")
    if table.header is None and not table.is_array and has_header(table, known):
        names = {name for keys in (known.points, known.sites) for c in keys.values() for name in c}
        table = below_header(table, names)
    if not settings.rows and (long := read_long(table, known)):
        return long
    if settings.length is not None:
        raise InputError(f"--length: {table.source} has no row for each pair of point and site")
    return read_wide(table, known)


def _has_text(source: Any) -> bool:
    rows = source[:1] if isinstance(source, list | tuple) else []
    return any(
        isinstance(row, list | tuple) and any(isinstance(x, str) for x in row) for row in rows
    )


def _from_numbers(source: Any, known: Known) -> NamedDistances:
    settings, table = known.settings, InputTable("the table", None, [], [], is_array=True)
    if settings.pairs:
        raise InputError("--pairs names columns of a long table, and a sparse array has none")
    if settings.length:
        table.notes.append("--length has no effect on an array.")
    read = from_sparse if hasattr(source, "tocoo") else from_array
    matrix = read(source, settings.no_route, settings.rows == "sites")
    is_padded = read is from_sparse and source.format in ("bsr", "dia")
    if is_padded and (zeros := np.count_nonzero(matrix.data == 0)):
        table.warnings.append(
            f"Each of the table's {zeros:,} stored zeros is a distance, but the format "
            f"{source.format} also pads with zeros. If that is all they are, give no_route=0."
        )
    return NamedDistances(table, matrix)
