"""Turn a file's bytes into text with plain line ends."""

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

from ...errors import InputError
from ..options import ReadingOptions

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as xlsx or CSV",
    b"%PDF-": "a binary PDF file, not a table of points",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 65_536
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')
ASK_FOR_ENCODING = "name its code page with --encoding, such as cp1250, cp1251, gbk, cp932 or cp949"


class Decoded(NamedTuple):
    """A file's text. `assumed` tells that its code page was a guess."""

    text: str
    assumed: bool = False


def decode(data: bytes, source: str, options: ReadingOptions, notes: list[str]) -> Decoded:
    """Return the text, adding a note if its encoding had to be assumed."""
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{source} is {what}")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    given = None if options.inherited else options.encoding
    if given and data.startswith(codecs.BOM_UTF8):
        given = "utf-8"
    elif given and not given.lower().startswith("utf") and _is_telling_utf8(data):
        notes.append(f"{source} is UTF-8, so --encoding {given} was not used for it.")
        given = "utf-8"
    if encoding := marked or given or _unmarked_utf16(data):
        text = _decode_as(data, source, encoding)
        _refuse_binary(text[:_SAMPLE], source)
        return Decoded(tidy(text))
    _refuse_binary(data[:_SAMPLE].decode("latin-1"), source)
    try:
        return Decoded(tidy(data.decode("utf-8")))
    except UnicodeDecodeError as error:
        if options.encoding and not options.encoding.lower().startswith("utf"):
            with suppress(ValueError):
                return Decoded(tidy(data.decode(options.encoding)))
        # --encoding may not suit both files, so the names of centres never stop a run.
        text = _decode_legacy(data, source, error.start, notes, strict=not options.inherited)
        return Decoded(tidy(text), assumed=True)


def _is_telling_utf8(data: bytes) -> bool:
    """Text in a code page is hardly ever valid UTF-8, so --encoding was meant for another file."""
    with suppress(UnicodeDecodeError):
        return not data.decode("utf-8").isascii()
    return False


def tidy(text: str) -> str:
    """Leave "\\n" as the only line end, and drop marks and padding that carry no meaning."""
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # JSON allows the last three inside a string.
    for rare_break in "\v\f\x1c\x1d\x1e" + "\x85\u2028\u2029" * (not _JSON_START.match(text)):
        text = text.replace(rare_break, " " if "\n" in text else "\n")
    return re.sub(r'(?<!\0)\0++(?=[\s,;|"]|$)', "", text) if "\0" in text else text


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 by the zero half of its digits and separators."""
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _refuse_binary(sample: str, source: str) -> None:
    if len(_CONTROL.findall(sample)) > max(1, len(sample) / 20):
        raise InputError(f"{source} is a binary file, not a table, xlsx, GeoJSON or TSPLIB")


def _decode_as(data: bytes, source: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except ValueError as error:
        line = _line_at(data, getattr(error, "start", 0))
        raise InputError(
            f"{source}, line {line}: the text is not valid {encoding}; the file is binary or "
            "damaged, or needs another --encoding"
        ) from None


def _decode_legacy(data: bytes, source: str, first_bad: int, notes: list[str], strict: bool) -> str:
    """Read what is not UTF-8 as Windows' Western code page. If `strict`, refuse a plain other."""
    line = _line_at(data, first_bad)
    # Each byte that is not UTF-8 becomes one surrogate, so the UTF-8 in a mixed file survives.
    text = data.decode("utf-8", "surrogateescape")
    strays = re.findall("[\udc80-\udcff]", text)
    # Western words have an accent here and there; other scripts have runs of high bytes.
    runs = re.findall(r"[^\x00-\x7f]{3,}", text)
    in_runs = len(re.findall("[\udc80-\udcff]", "".join(runs)))
    letters = {
        stray: bytes([ord(stray) - 0xDC00]).decode("cp1252", "replace") for stray in {*strays}
    }
    if strict and (in_runs > len(strays) / 2 or "\ufffd" in letters.values()):
        raise InputError(
            f"{source}, line {line}: the text is neither UTF-8 nor Western European; "
            + ASK_FOR_ENCODING
        )
    notes.append(
        f"{source} is not UTF-8 (line {line}), so the Windows code page cp1252 was assumed; "
        "if names look wrong, give --encoding."
    )
    for stray, letter in letters.items():
        text = text.replace(stray, letter)
    return text


def _line_at(data: bytes, offset: int) -> int:
    return 1 + max(data.count(b"\n", 0, offset), data.count(b"\r", 0, offset))
