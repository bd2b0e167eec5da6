"""Read Shapefile, GeoPackage, FlatGeobuf and Parquet, through the libraries of the `gis` extra."""

import importlib
import io
import os
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells.records import from_columns
from ..cells.shapes import add_geometry
from ..cells.table import InputTable, as_cell, listed, quoted
from ..cells.vocabulary import is_label
from ..limits import check_size
from ..options import ReadingOptions
from .frames import read_arrow
from .workbook import check_packing, chosen_sheet

_SIGNATURES = {
    b"\x00\x00\x27\x0a": "Shapefile",
    b"SQLite format 3\x00": "GeoPackage",
    b"fgb\x03": "FlatGeobuf",
    b"PAR1\x15": "Parquet",
}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_AUTOMATIC_KEYS = ("fid", "ogc_fid", "objectid")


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
        importlib.import_module("pyarrow.parquet" if kind == "Parquet" else "pyogrio")
    except ImportError:
        raise InputError(
            f"{source} is a {kind} file, which needs the gis extra: pip install 'mflp[gis]'"
        ) from None
    if kind == "Shapefile" and not (path and path.lower().endswith(".shp")):
        raise InputError(
            f"{source} is part of a Shapefile; give the .shp file's path, or a zip of all parts"
        )
    if kind == "Parquet":
        return _read_parquet(data, source, options)
    with ExitStack() as stack:
        with _library_errors(source, kind):
            file = _for_gdal(data, kind, path, source, stack)
        return _read_layer(file, kind, source, options)


@contextmanager
def _library_errors(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the file's name, and measures that are dropped
            yield
    except (InputError, MemoryError):
        raise
    except UnicodeDecodeError:
        raise InputError(f"{source}: its text is in another code page; give --encoding") from None
    except Exception as error:  # The libraries have many errors of their own.
        reason = str(error).partition("\n")[0][:200]
        raise InputError(
            f"cannot read {source}, which may be a damaged {kind} file or use a feature that the "
            f"installed library lacks: {reason}"
        ) from None


def _read_parquet(data: bytes, source: str, options: ReadingOptions) -> InputTable:
    from .parquet import load_parquet

    with _library_errors(source, "Parquet"):
        frame, geometry, unread = load_parquet(data, source, options)
    table = read_arrow(frame, geometry, options, source)
    table.library, table.position_word, table.positions = None, "row", range(1, len(table) + 1)
    if unread:
        table.notes.append(
            f"Too bulky to be names or numbers, and not read: {listed(list(map(quoted, unread)))}."
        )
    return table


def _for_gdal(data: bytes, kind: str, path: str | None, source: str, stack: ExitStack) -> Any:
    """Return bytes or a path in which GDAL finds the whole data set."""
    if kind == "zipped Shapefile":  # GDAL looks only at the top of an archive.
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_packing(archive, len(data), source)
        names = [n for n in archive.namelist() if n.lower().endswith(_SHAPEFILE_PARTS)]
        names = [name for name in names if not Path(name).name.startswith("._")]  # macOS's own
        flat = [Path(name.replace("\\", "/")).name for name in names]
        if len(set(flat)) < len(flat):
            flat = [name.replace("\\", "/").replace("/", "_") for name in names]
        return _zipped(dict(zip(flat, map(archive.read, names), strict=True)))
    if path is None:
        return data
    if kind == "Shapefile":
        file = Path(os.path.abspath(path))
        if not set(str(file)) & set("!?;"):  # pyogrio takes these for the parts of a URL
            return str(file)
        suffixes = [*_SHAPEFILE_PARTS, *map(str.upper, _SHAPEFILE_PARTS)]
        parts = {s.lower(): part for s in suffixes if (part := file.with_suffix(s)).is_file()}
        return _zipped({file.stem + suffix: part.read_bytes() for suffix, part in parts.items()})
    log = Path(os.path.realpath(path) + "-wal")
    if kind != "GeoPackage" or not log.is_file() or not log.stat().st_size:
        return data
    # Saved edits wait in this log while a GIS has the file open. SQLite would write to the pair.
    check_size(log.name, log.stat().st_size, "bytes")
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "copy.gpkg")
    copy.write_bytes(data)
    shutil.copyfile(log, f"{copy}-wal")
    return str(copy)


def _zipped(files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _read_layer(file: str | bytes, kind: str, source: str, options: ReadingOptions) -> InputTable:
    import pyogrio

    encoding = options.encoding if kind.endswith("Shapefile") and not options.inherited else None
    with _library_errors(source, kind):
        kinds = dict(pyogrio.list_layers(file).tolist())
        layer = _chosen_layer(kinds, source, options)
        about = pyogrio.read_info(file, layer=layer, encoding=encoding)
        check_size(source, about["features"], "rows")
        found, keys, shapes, values = pyogrio.raw.read(
            file, layer=layer, encoding=encoding, return_fids=True, datetime_as_string=True
        )
    columns = list(zip(found["fields"], values, strict=True))
    key = about.get("fid_column") or ""
    has_key = bool(key) and _may_name_rows(key, keys, columns, options)
    if has_key and shapes is None and options.raw:  # A table of distances has its names first.
        columns, has_key = [(key, keys), *columns], False
    table = from_columns(columns, source, len(keys))
    table.position_word, table.positions = "feature", range(1, len(table) + 1)
    if len(kinds) > 1 and options.sheet is None:
        others = listed([quoted(name) for name in kinds if name != layer])
        table.notes.append(f"Read layer {quoted(layer)}; {source}#NAME can choose {others}.")
    if shapes is not None:
        table.declare_system(found["crs"])
        if options.metric is None:
            _warn_of_undefined_system(table)
        add_geometry(table, shapes, "the geometry", options.raw)
    if has_key:  # Last, so that the other columns keep their numbers.
        table.add_columns([key], [keys])
    return table


def _chosen_layer(kinds: dict[str, Any], source: str, options: ReadingOptions) -> str:
    names = list(kinds)
    if not names:
        raise InputError(f"{source} has no layer of features and no table")
    if options.sheet is not None:
        return names[chosen_sheet(names, options.sheet, source, "layer")]
    return min(names, key=lambda n: (not kinds[n], ("Line" in str(kinds[n])) != options.raw))


def _may_name_rows(
    key: str, keys: np.ndarray, columns: list[tuple[str, Any]], options: ReadingOptions
) -> bool:
    """Tell whether a GeoPackage's primary key is worth a column. GDAL gives it apart from those.

    A key that the user made always is. The automatic one must not rival the user's own numbers.
    """
    if any(key.casefold() == title.casefold() for title, _ in columns):
        return False
    if key.casefold() not in _AUTOMATIC_KEYS:
        return True
    ids = (values for title, values in columns if is_label(title))
    is_rivalled = any(set(map(as_cell, values)) <= set(map(str, keys)) for values in ids)
    return options.by_name and not options.raw and not is_rivalled


def _warn_of_undefined_system(table: InputTable) -> None:
    """A GeoPackage's srs_id 0 is called geographic, but programs also write it for no system."""
    if table.system and "undefined geographic" in str(table.stated_crs).casefold().replace(
        "_", " "
    ):
        table.warnings.append(
            f"{table.source} has an undefined coordinate system, which was taken as longitude and "
            "latitude. If its coordinates are planar, give --metric euclidean."
        )
