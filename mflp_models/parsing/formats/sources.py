"""Fetch an input and recognise its format by its content, whatever its file is called."""

import io
import os
import re
import sys
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from mflp_instances import INSTANCES, Entry

from ...errors import InputError
from ...progress import working_on
from ..cells.table import InputTable, quoted
from ..limits import LIMITS, check_size
from ..options import ReadingOptions
from ..parts import split_part
from ..text.decoding import ASK_FOR_ENCODING, Decoded, decode, tidy
from ..text.delimited import read_delimited
from .gis_files import gis_format, read_gis_file
from .graphml import is_graphml, read_graphml
from .json_text import InvalidJson, looks_like_json, read_json
from .objects import read_nodes, read_object
from .orlib import read_orlib
from .tntp import looks_like_tntp, read_tntp
from .tsplib import looks_like_tsplib, read_tsplib
from .workbook import read_workbook

_CHUNK = 1 << 24


def is_file(source: Any) -> bool:
    """Tell a path, a bundled name or an open file from data in memory."""
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def bundled_entry(source: Any) -> Entry | None:
    """Return the bundled instance that `source` names. "./wine" names a file."""
    if isinstance(source, Path) and not os.path.isfile(source):
        source = str(source)
    return INSTANCES.get(source) if isinstance(source, str) else None


def load_table(source: Any, options: ReadingOptions) -> InputTable:
    """Return the table that any kind of input holds."""
    if not is_file(source):
        return read_object(source, options)
    source, part = split_part(source)
    label, content = _fetch(source)
    if part is not None:
        options = replace(options, sheet=part.strip())
    with working_on(f"Reading {label}"):
        if (table := _read_container(source, content, label, options)) is not None:
            return table
        notes: list[str] = []
        if bundled_entry(source) and os.path.isfile(source):
            notes.append(f"This is the bundled {source}; ./{source} names the file of that name.")
        decoded = (
            Decoded(tidy(content))
            if isinstance(content, str)
            else decode(content, label, options, notes)
        )
        del content
        try:
            table = _read_text(decoded.text, label, options)
        except InvalidJson:
            if not decoded.assumed:
                raise
            raise InputError(f"{label} is JSON, but not in UTF-8; {ASK_FOR_ENCODING}") from None
    table.notes[:0] = notes
    table.holds_features = bundled_entry(source) is not None
    return table


def _read_container(
    source: Any, content: bytes | str, label: str, options: ReadingOptions
) -> InputTable | None:
    """Read a GIS file, a workbook or GraphML. Return None for anything else."""
    if isinstance(content, bytes) and (kind := gis_format(content)):
        is_path = isinstance(source, str | os.PathLike)
        path = os.fsdecode(os.path.expanduser(source)) if is_path else None
        return read_gis_file(content, kind, path, label, options)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return read_workbook(content, label, options)
    if options.sheet is not None:
        raise InputError(
            f"--sheet is for xlsx workbooks and GeoPackages, and {label} is neither, so it has no "
            f"sheet {quoted(options.sheet)}"
        )
    return read_nodes(read_graphml(content, label), label, options) if is_graphml(content) else None


def _read_text(text: str, label: str, options: ReadingOptions) -> InputTable:
    if not text or text.isspace():
        raise InputError(f"{label} is empty")
    if "`" in text and "```" in text:  # copied with its code fence; the line numbers stay
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text) + "\n"
    if re.match(r"\s*<(\?xml|!doctype|html|kml|gpx|table)", text, re.I):
        raise InputError(f"{label} is XML or HTML; save it as CSV, xlsx or GeoJSON")
    if looks_like_tntp(text):
        return read_tntp(text, label, options)
    if looks_like_json(text):
        return read_json(text, label, options)
    if looks_like_tsplib(text):
        return read_tsplib(text, label)
    if options.layout or not options.columns:
        if (table := read_orlib(text, label, options.layout)) is not None:
            return table
        if options.layout:
            raise InputError(f"{label} does not have the layout {options.layout}")
    return read_delimited(text, label, options)


def _fetch(source: Any) -> tuple[str, bytes | str]:
    """Return the name that messages use for the source, and its content."""
    is_path = isinstance(source, str | os.PathLike)
    label = os.fsdecode(source) if is_path else str(getattr(source, "name", "the open file"))
    if label == "-":
        label, source, is_path = "standard input", getattr(sys.stdin, "buffer", sys.stdin), False
        if source is None:
            raise InputError("standard input is closed")
    label = label.encode(errors="replace").decode()
    try:
        if not is_path:
            return label, _unpacked(_read_all(source, label), label)
        entry = bundled_entry(source)
        with open(entry.path if entry else os.path.expanduser(source), "rb") as file:
            check_size(label, size := os.fstat(file.fileno()).st_size, "bytes")
            return label, _unpacked(_read_all(file, label, size), label)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(
            f"{label[:300]!r} is neither a file nor a bundled instance ({', '.join(INSTANCES)})"
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {label[:300]!r}: {reason}") from None


def _unpacked(content: bytes | str, label: str) -> bytes | str:
    if isinstance(content, str) or not content.startswith(b"\x1f\x8b"):
        return content
    import gzip

    try:
        file = gzip.GzipFile(fileobj=io.BytesIO(content))
        return _read_all(file, label, what="bytes when unpacked")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{label} is a damaged gzip file: {error}") from None


def _read_all(file: Any, label: str, expected: int = 0, what: str = "bytes") -> bytes | str:
    """Read in chunks, since a pipe does not tell its size and may have no end."""
    chunks, size = [], 0
    while chunk := file.read(min(expected or _CHUNK, LIMITS[what] + 1)):
        chunks.append(chunk)
        size += len(chunk)
        check_size(label, size, what)
    return chunks[0][:0].join(chunks) if chunks else b""
