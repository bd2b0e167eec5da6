"""Read TSPLIB files (Reinelt 1991)."""

import re

import numpy as np

from ...errors import InputError
from ..cells.table import InputTable, Row, shorten
from ..cells.values import read_numbers
from ..limits import check_size
from ..options import ReadingOptions

_SIGNATURE = re.compile(
    r"^[ \t]*((NODE_COORD|EDGE_WEIGHT|DISPLAY_DATA)_SECTION|EDGE_WEIGHT_TYPE[ \t]*:)", re.I | re.M
)
_KEYWORD = re.compile(r"\s*([A-Za-z]\w*_SECTION|EOF|[A-Za-z]\w*(?=\s*:))\s*:?(.*)", re.I)
_WANTED = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "DEMAND_SECTION")
_OWN_DISTANCES = {
    "ATT": "pseudo-Euclidean distance (divided by √10 and rounded up)",
    "CEIL": "distance rounded up",
    "MAN": "Manhattan distance",
    "MAX": "maximum distance",
}


def looks_like_tsplib(text: str) -> bool:
    """Tell whether the text has one of TSPLIB's own keywords near its start."""
    return bool(_SIGNATURE.search(text, 0, 65_536))


def read_tsplib(text: str, source: str) -> InputTable:
    """Return the nodes' coordinates, and their demands if the file has any."""
    check_size(source, text.count("\n"), "rows")
    fields, sections = _parse(text)
    kind = fields.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    rows = sections.get("NODE_COORD_SECTION") or sections.get("DISPLAY_DATA_SECTION")
    if not rows:
        what = "is a distance matrix with" if "EDGE_WEIGHT_SECTION" in sections else "has"
        advice = "; save it as CSV for --distances" * ("EDGE_WEIGHT_SECTION" in sections)
        raise InputError(f"{source} {what} no coordinates{advice}")
    if fields.get("DIMENSION", "").lstrip("0") not in ("", str(len(rows))):
        raise InputError(
            f"{source}: DIMENSION is {shorten(fields['DIMENSION'])}, but {len(rows)} nodes follow"
        )
    displayed = not sections.get("NODE_COORD_SECTION")
    on_globe = kind in ("GEO", "GEOM") and not displayed
    solid = kind.endswith("3D") or fields.get("NODE_COORD_TYPE") == "THREED_COORDS"
    solid |= not kind.endswith("2D") and len(rows[0][1]) == 4
    axes = ["latitude", "longitude"] if on_globe else ["x", "y", "z"][: 3 if solid else 2]
    table = _section_table(rows, ["node", *axes], source)
    table.coordinates = (2, 1) if on_globe else tuple(range(1, len(axes) + 1))
    table.metric = "great-circle" if on_globe else None
    if on_globe and kind == "GEO":
        for column in table.coordinates:
            values = read_numbers(table, column, ReadingOptions(decimal="."))
            table.columns[column] = np.trunc(values) + (values - np.trunc(values)) * 100 / 60
    if "DEMAND_SECTION" in sections:
        _add_demands(table, sections["DEMAND_SECTION"])
    table.notes += _notes(kind, displayed)
    return table


def _parse(text: str) -> tuple[dict[str, str], dict[str, list[Row]]]:
    fields: dict[str, str] = {}
    sections: dict[str, list[Row]] = {}
    rows = None
    for line, content in enumerate(text.split("\n"), 1):
        if match := _KEYWORD.match(content):
            keyword = match[1].upper()
            if keyword == "EOF":
                break
            fields[keyword] = match[2].strip().upper()
            if keyword.endswith("_SECTION"):
                sections.setdefault(keyword, [])
                rows = sections[keyword] if keyword in _WANTED else None
        elif rows is not None and (cells := content.partition("#")[0].split()):
            rows.append((line, cells))
    return fields, sections


def _section_table(rows: list[Row], header: list[str], source: str) -> InputTable:
    for line, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{source}, line {line}: the row has {len(cells)} cells, "
                f"but needs {len(header)}: {', '.join(header)}"
            )
    columns = [[cells[column] for _, cells in rows] for column in range(len(header))]
    return InputTable(
        source, header, [*columns], [line for line, _ in rows], separator=" ", mark="."
    )


def _add_demands(table: InputTable, rows: list[Row]) -> None:
    section = _section_table(rows, ["node", "demand"], table.source)
    values = read_numbers(section, 1, ReadingOptions(decimal="."))
    demands = dict(zip(section.cells(0), values, strict=True))
    for row, node in enumerate(table.cells(0)):
        if node not in demands:
            raise table.error(row, 0, "DEMAND_SECTION has no demand for this node")
    table.header = [*(table.header or ()), "demand"]
    table.columns.append(np.array([demands[node] for node in table.cells(0)]))


def _notes(kind: str, displayed: bool) -> list[str]:
    if displayed:
        return ["TSPLIB: the display coordinates were used, not the file's distance matrix."]
    if kind == "GEO":
        return ["TSPLIB GEO: degrees and minutes were converted to decimal degrees."]
    if kind == "GEOM" or kind.startswith("EUC"):
        return []
    own = _OWN_DISTANCES.get(kind.partition("_")[0], "own distance")
    return [
        f"TSPLIB {shorten(kind)}: the coordinates were used as they are, with unrounded "
        f"Euclidean distance instead of the file's {own}."
    ]
