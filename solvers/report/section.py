"""What report.html is given to show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.text import Table
from .explorer import Maps
from .player import Player

_PRINTED_WIDTH = 92  # characters across an A4 page, in the widest of the usual fonts
_WRAPPED_WIDTH = 14  # what a column of text needs, since it can wrap


class Choice(NamedTuple):
    """One of the alternatives in a list. Lists of different kinds follow each other by label."""

    kind: str
    label: str
    is_first: bool


class Chooser(NamedTuple):
    """A list that decides which sections, and which map, are shown."""

    prompt: str
    choices: Sequence[Choice]


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it, in this order. `file` names the picture's own PNG.

    `bars` gives for each row of the table how far to fill some of its cells, by column.
    """

    title: str = ""
    chooser: Chooser | None = None
    table: Table | None = None
    best_row: int | None = None
    swatches: Sequence[str] = ()
    bars: Sequence[Mapping[int, float]] = ()
    maps: Maps | None = None
    map_replaces_picture: bool = False  # on a screen
    picture: bytes | None = None
    player: Player | None = None
    caption: str = ""
    notes: Sequence[str] = ()
    file: str = ""
    choice: Choice | None = None  # It is shown only while this is chosen.

    def printed_parts(self) -> list[list[int]]:
        """Cut the table's columns into runs that fit on paper, each led by the first column."""
        assert self.table is not None
        widths = []
        for column, numeric in enumerate(self.table.numeric_columns()):
            longest = max((len(row[column]) for row in self.table.rows), default=0)
            word = max(map(len, self.table.header[column].split()), default=0)
            is_rigid = numeric or any(column in bars for bars in self.bars)
            cells = longest if is_rigid else min(longest, _WRAPPED_WIDTH)
            widths.append(1 + max(cells, min(word, _WRAPPED_WIDTH)))
        parts = [[0]]
        for column in range(1, len(widths)):
            if len(parts[-1]) > 1 and sum(widths[c] for c in [*parts[-1], column]) > _PRINTED_WIDTH:
                parts.append([0])
            parts[-1].append(column)
        return parts


@dataclass(frozen=True)
class Page:
    """An opening sentence, what backs it, a line on the input, the sections, and any warnings."""

    headline: str
    evidence: str
    subject: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    definitions: str = ""

    def pictures(self) -> dict[str, bytes]:
        """Return each figure's PNG by file name. A slider's is its last frame."""
        return {
            section.file: section.player.last_frame if section.player else section.picture or b""
            for section in self.sections
            if section.file
        }
