"""The ways in which people write one number."""

import re

MARKS = ".,"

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
