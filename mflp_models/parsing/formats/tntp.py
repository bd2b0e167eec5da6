"""Read TNTP, the format of the Transportation Networks for Research."""

import re
from dataclasses import dataclass

from ...errors import InputError
from ..cells.table import InputTable
from ..limits import check_size
from ..options import ReadingOptions

_END_OF_TAGS = re.compile(r"^[ \t]*<END OF METADATA>", re.I | re.M)
_TITLES = "init_node term_node capacity length free_flow_time b power speed toll link_type"


@dataclass
class Links(InputTable):
    """Directed links. No path passes through a node whose number is below `first_through`."""

    first_through: int = 1


def looks_like_tntp(text: str) -> bool:
    """Tell TNTP by the tag that ends its metadata."""
    return bool(_END_OF_TAGS.search(text[:20_000]))


def read_tntp(text: str, source: str, options: ReadingOptions) -> Links:
    """Return a row for each link of a network's file."""
    top, body = _END_OF_TAGS.split(text, maxsplit=1)
    tags = {name: int(n) for name, n in re.findall(r"<([A-Z ]+)>\s*(\d{1,12})", top.upper())}
    if "NUMBER OF LINKS" not in tags and re.search(r"^\s*Origin\b", body, re.M):
        raise InputError(
            f"{source} is a TNTP table of trips; sum each zone's trips in a file with the columns "
            "node and demand, and give the _net.tntp file with --network"
        )
    if not options.raw:
        raise InputError(
            f"{source} is a TNTP network: give it with --network, and also as INPUT if no other "
            "file lists the points"
        )
    check_size(source, body.count("\n"), "rows")
    heading = ""
    rows: dict[int, list[str]] = {}
    for line, written in enumerate(body.split("\n"), top.count("\n") + 1):
        if written.lstrip().startswith("~"):
            heading = heading if rows else written
        elif cells := written.partition(";")[0].split():
            rows[line] = cells
    _check_rows(rows, tags.get("NUMBER OF LINKS", len(rows)), source)
    columns = [list(column) for column in zip(*rows.values(), strict=True)]
    header, first_through = _header(heading, len(columns)), tags.get("FIRST THRU NODE", 1)
    return Links(source, header, [*columns], list(rows), mark=".", first_through=first_through)


def _check_rows(rows: dict[int, list[str]], announced: int, source: str) -> None:
    if len(rows) != announced or not rows:
        raise InputError(f"{source} announces {announced:,} TNTP links, but has {len(rows):,}")
    width = max(3, len(next(iter(rows.values()))))
    for line, cells in rows.items():
        if len(cells) != width or not (cells[0] + cells[1]).isdecimal():
            raise InputError(
                f"{source}, line {line}: a TNTP link here needs {width} values, of which the "
                "first two are the numbers of nodes"
            )


def _header(heading: str, width: int) -> list[str]:
    """Take the file's own titles if there is one for each column, and else the standard ones."""
    heading = heading.strip("~; \t\r")
    for titles in (re.split(r"\s*\t\s*", heading), heading.split()):
        if len(titles) == width:
            return titles
    return (_TITLES.split() + [""] * width)[:width]
