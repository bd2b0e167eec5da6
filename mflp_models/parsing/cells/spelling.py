"""The ways in which people write one number, or one position."""

import re

import numpy as np

MARKS = ".,"
UNSAVED = "#FORMULA!"  # stands for a workbook's formula that has no saved value

_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2019\u2032", "'")
    | dict.fromkeys("\u200b\u200e\u200f$€£¥", "")
    | {"\uff0e": ".", "\uff0c": ",", "\uff0b": "+", "\u2033": '"', "\u201d": '"', "º": "°"}
)
# Thousands come in threes; India groups the higher digits in twos.
_NUMBER = (
    r"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<gap>[{group} '])(?:\d{{3}}(?P=gap))*\d{{3}}"
    r"|[1-9]\d?(?:,\d\d)+[{group}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
)
_SPELLED = {
    ".": re.compile(_NUMBER.format(mark=".", group=",")),
    ",": re.compile(_NUMBER.format(mark=",", group=".")),
}
_PART = r"(\d+(?:[.,]\d+)?) ?"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART}(?:° ?(?:{_PART}' ?(?:{_PART}(?:\"|'')? ?)?)?)?([NSEW]?)", re.I
)
_NO_VALUE = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|<na>|null|none|\?|#[a-z/0]+[!?]|#n/a", re.I)
_LONGEST = 400
_GEOMETRY = re.compile(
    r"\s*(?:(?:SRID=\d+\s*;\s*)?(?:(?:MULTI)?(?:POINT|POLYGON|LINESTRING)|GEOMETRYCOLLECTION)"
    r"\s*Z?M?\s*(?:\(\s*(?:[-+.\d(]|POINT|POLYGON|MULTI|nan)|EMPTY\s*$)"  # WKT
    r"|(?:\\x)?0(?:1[0-9a-f]{4}00[02468ace]0|0[02468ace]000[0-9a-f]{4})[0-9a-f]{32,}\s*$"  # WKB
    r'|\{(?=.*"type")(?=.*"coordinates"))',  # GeoJSON
    re.I | re.S,
)
# An address may come before a pair in brackets.
_BRACKETED = re.compile(r"(?:[^()]*\n)?\s*[(\[]([^()\[\]]*)[)\]]")
_DIVIDERS = [re.compile(divider) for divider in (";", r",\s+", ",", r"(?<=[NSEW])\s+", r"\s+")]
_OTHER_DIVIDERS = [re.compile(divider) for divider in ("/", r"\|")]
_HALF = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?")


def number(cell: str, mark: str) -> float | None:
    """Return the cell's value if `mark` is the decimal mark, or None if it then has none."""
    text = _plain(cell)
    if not _SPELLED[mark].fullmatch(text):
        return None
    digits = text.replace("," if mark == "." else ".", "").replace(" ", "").replace("'", "")
    return float(digits.replace(",", ".")) if digits.count(",") < 2 else None


def degrees(cell: str, hemispheres: str) -> float | None:
    """Return the value of an angle such as 52.5°, 13.4 W or 52°31'12"N."""
    match = _ANGLE.fullmatch(_plain(cell))
    if not match:
        return None
    before, *parts, after = match.groups()
    side = (before + after).upper()
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if side not in ("", "+", "-", *hemispheres) or max(minutes, seconds) >= 60:
        return None
    return (-1 if side in ("-", "S", "W") else 1) * (whole + minutes / 60 + seconds / 3600)


def is_number(cell: str) -> bool:
    """Tell whether the cell is a number in any spelling."""
    if "°" in cell and degrees(cell, "NSEW") is not None:
        return True
    return any(number(cell, mark) is not None for mark in MARKS)


def stands_for_number(cell: str) -> bool:
    """Tell whether the cell is a number, or what programs write for a number that is missing."""
    return is_number(cell) or bool(_NO_VALUE.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    """Tell whether the cell is empty, or what programs write where there is no value."""
    text = cell.strip()
    return text in ("", "-") or (bool(_NO_VALUE.fullmatch(text)) and "inf" not in text.lower())


def is_geometry(cell: str) -> bool:
    """Tell whether the cell is WKT, EWKT, hexadecimal WKB or GeoJSON."""
    return bool(_GEOMETRY.match(cell))


def pair(cell: str, expected: bool) -> tuple[str, str] | None:
    """Return the two numbers in a cell. Unless a pair is `expected`, 1/2 is not one."""
    text = cell.translate(_PLAIN_SIGNS).strip()
    if not 2 < len(text) <= _LONGEST:
        return None
    text = inner[1].strip() if (inner := _BRACKETED.fullmatch(text)) else text
    for divider in _DIVIDERS + _OTHER_DIVIDERS * expected:
        halves = [half.strip() for half in divider.split(text)]
        if len(halves) == 2 and all(
            _HALF.fullmatch(half) or degrees(half, "NSEW") is not None for half in halves
        ):
            return halves[0], halves[1]
    return None


def holds_position(cell: str) -> bool:
    """Tell whether the cell is a geometry or a pair of numbers."""
    return is_geometry(cell) or pair(cell, False) is not None


def looks_like_degrees(points: np.ndarray) -> bool:
    """Tell whether rows fit longitude and latitude, and keep away from 0 as a region does."""
    if points.shape[1] != 2 or (np.abs(points[:1000]) > (180, 90)).any():
        return False
    sizes = np.abs(points)
    fits = sizes[:, 0].max() <= 180 and sizes[:, 1].max() <= 90
    return bool(fits and max(sizes[:, 0].min(), sizes[:, 1].min()) >= 5)


def proven_mark(cell: str) -> str | None:
    """Return the decimal mark, if the cell is a number with only one of the two."""
    possible = [mark for mark in MARKS if number(cell, mark) is not None]
    return possible[0] if len(possible) == 1 else None


def _plain(cell: str) -> str:
    text = cell.translate(_PLAIN_SIGNS).partition(" #")[0].strip()
    if len(text) > _LONGEST:
        return ""
    # Spreadsheets keep a number as text with '12 or ="12".
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text
