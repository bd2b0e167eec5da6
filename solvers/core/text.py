"""Tables of text, and the way numbers are written in them."""

import math
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from html import escape

from mflp_models.wording import MISSING as MISSING
from mflp_models.wording import counted as counted
from mflp_models.wording import format_amount as format_amount

_DIGITS = 7


@dataclass(frozen=True)
class Table:
    """Cells that are already text. `str` aligns them, and a notebook shows them as HTML."""

    header: list[str]
    rows: list[list[str]]

    @classmethod
    def of_columns(cls, columns: Iterable[tuple[str, list[str]]]) -> "Table":
        """Build a table from each column's title and cells."""
        header, cells = zip(*columns, strict=True)
        return cls(list(header), [list(row) for row in zip(*cells, strict=True)])

    def __str__(self) -> str:
        lines = [[printable(cell) for cell in row] for row in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        pads = [str.rjust if numeric else str.ljust for numeric in self.numeric_columns()]
        return "\n".join(
            "  ".join(
                pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True)
            ).rstrip()
            for line in lines
        )

    def _repr_html_(self) -> str:
        sides = ["right" if numeric else "left" for numeric in self.numeric_columns()]

        def row(tag: str, cells: list[str]) -> str:
            inner = "".join(
                f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{inner}</tr>"

        body = "".join(row("td", cells) for cells in self.rows)
        return f"<table><thead>{row('th', self.header)}</thead><tbody>{body}</tbody></table>"

    def numeric_columns(self) -> list[bool]:
        """Tell which columns hold only numbers, and so align on the right."""
        return [
            all(_is_number(row[column]) for row in self.rows) for column in range(len(self.header))
        ]


Block = str | Table | list[str]


def as_text(*blocks: Block) -> str:
    """Join sentences, tables and lists of lines, with an empty line between them."""
    return "\n\n".join(
        str(block) if isinstance(block, Table) else "\n".join(map(printable, _lines(block)))
        for block in blocks
        if block
    )


def as_html(*blocks: Block) -> str:
    """Return what `as_text` does as HTML, with all text escaped."""
    inner = "".join(
        block._repr_html_()
        if isinstance(block, Table)
        else f"<p>{'<br>'.join(map(escape, _lines(block)))}</p>"
        for block in blocks
        if block
    )
    # These classes keep a notebook from typesetting text between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{inner}</div>'


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)


def format_number(value: float | None, like: float | None = None, *, grouped: bool = True) -> str:
    """Write seven significant digits, or as many decimals as that gives the number `like`."""
    if value is None or not math.isfinite(value):
        return MISSING
    size = abs(like if like and math.isfinite(like) else value)
    if size == 0:
        return "0"
    if not 1e-4 <= size < 1e15:
        return f"{value:.{_DIGITS - 1}e}"
    return f"{value:z{',' * grouped}.{max(0, _DIGITS - 1 - math.floor(math.log10(size)))}f}"


def format_bound(bound: float | None, like: float | None = None) -> str:
    """Write a lower bound as `format_number` does, but rounded down, so that it stays one."""
    text = format_number(bound, like, grouped=False)
    if bound is None or text == MISSING or float(text) <= bound:
        return format_number(bound, like)
    last_digit = Decimal(1).scaleb(int(Decimal(text).as_tuple().exponent))
    return format_number(float(Decimal(text) - last_digit), like or bound)


def format_column(values: Iterable[float | None]) -> list[str]:
    """Write numbers with equal decimals, enough for the largest and four digits of any other."""
    values = list(values)
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    noise = 1e-10 * max(sizes, default=0)  # would be written as 0 in any case
    sizes = [size for size in sizes if size > noise]
    like = max(min(max(sizes), 1e3 * min(sizes)), 1e-4 * max(sizes)) if sizes else None
    return [format_number(value, like) for value in values]


def format_gap(gap: float | None) -> str:
    """Write a gap as a percentage. It is rounded up, since it is a promise of "at most"."""
    if gap is None or not math.isfinite(gap):
        return MISSING
    decimals = 2 if gap >= 1e-3 else 4
    steps = math.ceil(gap * 10 ** (decimals + 2) * (1 - 1e-12))
    return f"{steps / 10**decimals:.{decimals}f}%" if steps else "0%"


def format_share(share: float, rounded: Callable[[float], int] = round, decimals: int = 2) -> str:
    """Write a share as a percentage, `rounded` by such a function as `math.floor`."""
    return f"{rounded(share * 10 ** (decimals + 2)) / 10**decimals:,.{decimals}f}%"


def _lines(block: str | list[str]) -> list[str]:
    return [block] if isinstance(block, str) else block


def _is_number(cell: str) -> bool:
    try:
        float(cell.rstrip("%").replace(",", ""))
    except ValueError:
        return cell in (MISSING, "")
    return True
