"""Read Shapefile, GeoPackage, FlatGeobuf and Parquet, through the libraries of the `gis` extra."""

import importlib
import io
import os
import warnings
import zipfile
from contextlib import suppress
from typing import Any

from ...errors import InputError
from ..cells.records import from_columns
from ..cells.shapes import add_geometry
from ..cells.table import InputTable, listed, quoted
from ..limits import check_size
from ..options import ReadingOptions
from .frames import read_frame
from .workbook import check_packing, chosen_sheet

_SIGNATURES = {
    b"\x00\x00\x27\x0a": "Shapefile",
    b"SQLite format 3\x00": "GeoPackage",
    b"fgb\x03": "FlatGeobuf",
    b"PAR1\x15": "Parquet",
}


def gis_format(data: bytes) -> str | None:
    """Return the name of the format, if it is one that this module reads."""
    if data.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
            names = zipfile.ZipFile(io.BytesIO(data)).namelist()
            return "zipped Shapefile" if any(n.lower().endswith(".shp") for n in names) else None
    return next((name for start, name in _SIGNATURES.items() if data.startswith(start)), None)


def read_gis_file(
    data: bytes, kind: str, path: str | None, source: str, options: ReadingOptions
) -> InputTable:
    """Return the table of a file in the format `kind`. A Shapefile needs its `path`."""
    try:
        library = importlib.import_module("pyarrow.parquet" if kind == "Parquet" else "pyogrio")
    except ImportError:
        raise InputError(
            f"{source} is a {kind} file, which needs the gis extra: pip install 'mflp[gis]'"
        ) from None
    if kind == "Shapefile" and not (path and path.lower().endswith(".shp")):
        raise InputError(
            f"{source} is part of a Shapefile; give the .shp file's path, or a zip of all parts"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the file's name, and measures that are dropped
            if kind == "Parquet":
                return _read_parquet(library, data, source, options)
            if kind == "zipped Shapefile":
                check_packing(zipfile.ZipFile(io.BytesIO(data)), len(data), source)
            file = os.path.abspath(path) if path and kind == "Shapefile" else data
            return _read_layer(library, file, source, options, kind.endswith("Shapefile"))
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError(f"{source}: its text is in another code page; give --encoding") from None
    except Exception as error:  # The libraries have many errors of their own for a damaged file.
        reason = str(error).partition("\n")[0][:200]
        raise InputError(f"{source} is a damaged or unreadable {kind} file: {reason}") from None


def _read_parquet(parquet: Any, data: bytes, source: str, options: ReadingOptions) -> InputTable:
    file = parquet.ParquetFile(io.BytesIO(data))
    check_size(source, file.metadata.num_rows, "rows")
    check_size(source, file.metadata.num_rows * file.metadata.num_columns, "cells")
    table = read_frame(file.read(use_threads=False), options, source)
    table.library, table.position_word, table.positions = None, "row", range(1, len(table) + 1)
    return table


def _read_layer(
    pyogrio: Any, file: str | bytes, source: str, options: ReadingOptions, has_code_page: bool
) -> InputTable:
    kinds = dict(pyogrio.list_layers(file).tolist())
    names = list(kinds)
    if options.sheet is not None:
        layer = names[chosen_sheet(names, options.sheet, source, "layer")]
    else:
        layer = min(names, key=lambda n: (not kinds[n], ("Line" in str(kinds[n])) != options.raw))
    check_size(source, pyogrio.read_info(file, layer=layer)["features"], "rows")
    encoding = options.encoding if has_code_page and not options.inherited else None
    about, _, shapes, values = pyogrio.raw.read(file, layer=layer, encoding=encoding)
    count = None if shapes is None else len(shapes)
    table = from_columns(list(zip(about["fields"], values, strict=True)), source, count)
    table.position_word, table.positions = "feature", range(1, len(table) + 1)
    if len(names) > 1 and options.sheet is None:
        others = listed([quoted(name) for name in names if name != layer])
        table.notes.append(f"Read layer {quoted(layer)}; --sheet can choose {others}.")
    if shapes is not None:
        table.declare_system(about["crs"])
        add_geometry(table, shapes, "the geometry", options.raw)
    return table
