"""Load Parquet, but no bulky column that is not in use. A few bytes can unpack to gigabytes."""

import io
import json
from typing import Any, NamedTuple

import pyarrow
import pyarrow.compute
from pyarrow.parquet import ParquetFile

from ..cells.spelling import is_geometry
from ..cells.table import as_cell
from ..cells.vocabulary import words
from ..limits import LIMITS, check_size
from ..options import ReadingOptions
from .frames import Geometry, arrow_geometry

# A column is bulky if it passes both sizes, which no column of names or numbers does.
_BULKY_BYTES, _BULKY_BYTES_FOR_A_ROW = 5_000_000, 256
_USUAL_PACKING = 10  # Up to this many times the file's size, the limit on that is enough.


class Loaded(NamedTuple):
    """An Arrow table, its geometry, and the columns that were left empty."""

    frame: Any
    geometry: Geometry | None
    unread: list[str]


def load_parquet(data: bytes, source: str, options: ReadingOptions) -> Loaded:
    """Load the file column by column. One that is left empty keeps the others' numbers."""
    file = ParquetFile(io.BytesIO(data))
    schema, rows = file.schema_arrow, file.metadata.num_rows
    check_size(source, rows, "rows")
    check_size(source, rows * file.metadata.num_columns, "cells")
    geometry = arrow_geometry(schema) or _native_geometry(file)
    named = [*(options.columns or ()), options.weight or "", *options.reserved]
    wanted = set(map(words, named)) - {()}
    bulky = max(_BULKY_BYTES, _BULKY_BYTES_FOR_A_ROW * rows)
    columns, unread, first = [], [], 0
    for number, field in enumerate(schema, 1):
        leaves = list(range(first, first := first + _leaf_count(field.type)))
        is_used = not wanted.isdisjoint([words(field.name), (str(number),)])
        is_used |= geometry is not None and field.name == geometry.column
        size, values = _stored_size(file, leaves), None
        if rows and size <= LIMITS["bytes when unpacked"]:
            top = next(file.reader.iter_batches(1, range(file.num_row_groups), leaves)).column(0)
            size = max(size, rows * _unpacked_size(top))
            is_used |= size > bulky and geometry is None and _is_shape(top)
        if is_used and size > _USUAL_PACKING * len(data):
            check_size(source, size, "bytes when unpacked")
        if is_used or size <= bulky:
            values = _read_column(data, file, leaves, field.type)
        if values is None or (not is_used and sum(map(_unpacked_size, values.chunks)) > bulky):
            unread.append(field.name)
            values = pyarrow.nulls(rows, pyarrow.string())
        columns.append(values)
    return Loaded(pyarrow.table(columns, names=schema.names), geometry, unread)


def _leaf_count(kind: Any) -> int:
    """Return the number of Parquet's own columns that hold a field of this type."""
    kind = getattr(kind, "storage_type", kind)
    return sum(_leaf_count(kind.field(part).type) for part in range(kind.num_fields)) or 1


def _stored_size(file: Any, leaves: list[int]) -> int:
    """Return the bytes that the metadata promise. Repeated text counts only once in them."""
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    chunks = [group.column(leaf) for group in groups for leaf in leaves]
    return sum(max(chunk.total_uncompressed_size, 8 * chunk.num_values) for chunk in chunks)


def _read_column(data: bytes, file: Any, leaves: list[int], kind: Any) -> Any:
    """Keep repeated text as a dictionary, whose size is known before it is spelled out."""
    first = file.metadata.row_group(0).column(leaves[0]) if file.num_row_groups else None
    if first and first.has_dictionary_page and first.physical_type == "BYTE_ARRAY":
        repeated = [] if pyarrow.types.is_nested(kind) else leaves
        file = ParquetFile(io.BytesIO(data), metadata=file.metadata, read_dictionary=repeated)
    return file.reader.read_all(column_indices=leaves, use_threads=False).column(0)


def _unpacked_size(values: Any) -> int:
    if not pyarrow.types.is_dictionary(values.type):
        return values.nbytes
    try:
        lengths = pyarrow.compute.binary_length(values.dictionary)
    except pyarrow.ArrowNotImplementedError:  # not text
        return values.nbytes
    return pyarrow.compute.sum(lengths.take(values.indices)).as_py() or 0


def _is_shape(top: Any) -> bool:
    value = None if pyarrow.types.is_nested(top.type) else top[0].as_py()
    return isinstance(value, str | bytes) and is_geometry(as_cell(value))


def _native_geometry(file: Any) -> Geometry | None:
    """Parquet's own types keep their system in the schema, and have degrees by default."""
    for column in map(file.schema.column, range(len(file.schema))):
        kind = json.loads(column.logical_type.to_json())
        if kind.get("Type") in ("Geometry", "Geography") and column.path == column.name:
            crs = kind.get("crs") or "EPSG:4326"
            if isinstance(crs, str) and crs.startswith("projjson:"):  # a key of the metadata
                stated = (file.metadata.metadata or {}).get(crs.partition(":")[2].encode())
                crs = stated.decode() if stated else crs
            return Geometry(
                column.name, crs.replace("srid:", "EPSG:") if isinstance(crs, str) else crs
            )
    return None
