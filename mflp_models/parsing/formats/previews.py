"""Look at the top of each sheet of a workbook, or layer of a GeoPackage, to tell what it holds."""

import gzip
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

from ..cells.table import as_cell
from ..limits import LIMITS
from .workbook import top_rows

_ROWS = 1000


@dataclass(frozen=True)
class Preview:
    """A sheet's or a layer's first rows, with any header. A hidden sheet has none."""

    name: str
    rows: list[list[str]]
    geometry: str | None = None  # a layer's kind of shapes, or "" if it has none


def previews(file: str) -> list[Preview]:
    """Return each sheet or layer. A file that has none, or cannot be read, gives an empty list."""
    path = Path(os.path.expanduser(file))
    if not os.path.isfile(path):  # A pipe can be read only once.
        return []
    try:
        with open(path, "rb") as packed, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stream = gzip.GzipFile(fileobj=packed) if packed.peek(2)[:2] == b"\x1f\x8b" else packed
            start = stream.read(16)
            if start.startswith(b"PK\x03\x04"):
                sheets = top_rows(start + stream.read(LIMITS["bytes"]), file, _ROWS)
                return [Preview(name, rows) for name, rows in sheets]
            if start == b"SQLite format 3\x00":
                # GDAL splits a path at "!".
                by_path = stream is packed and "!" not in str(path.absolute())
                return _layers(str(path) if by_path else start + stream.read(LIMITS["bytes"]))
    except Exception:  # The file's own reader will name the cause.
        return []
    return []


def _layers(file: str | bytes) -> list[Preview]:
    import pyogrio

    layers = []
    for name, geometry in pyogrio.list_layers(file).tolist():
        about, keys, _, columns = pyogrio.raw.read(
            file, layer=name, read_geometry=False, max_features=_ROWS, return_fids=True
        )
        rows = zip(keys.tolist(), *(column.tolist() for column in columns), strict=True)
        cells = [["fid", *about["fields"]], *(list(map(as_cell, row)) for row in rows)]
        layers.append(Preview(name, cells, geometry or ""))
    return layers
