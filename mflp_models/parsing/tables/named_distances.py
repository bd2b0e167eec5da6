"""What the readers of tables of distances are asked, and what they return."""

from dataclasses import dataclass, field
from typing import Any

from ...geometry import Floats, Indices
from ..cells.table import InputTable
from ..options import ReadingOptions
from ..roles.draft import Keys
from ..settings import SiteSettings


@dataclass(frozen=True)
class Known:
    """What the user and the other files say about a table."""

    options: ReadingOptions
    settings: SiteSettings
    points: Keys
    sites: Keys
    counts: tuple[int | None, int | None] = (None, None)  # of the points and the sites


@dataclass
class NamedDistances:
    """Points by sites, with the names that the table gives them, if any."""

    table: InputTable  # the cells that were read, with the notes on them
    matrix: Any  # whole or sparse
    points: list[str] | None = None
    sites: list[str] | None = None
    titles: tuple[str, str] = ("", "")  # of the columns that name the points and the sites
    point_rows: Indices | None = None  # the point of each of the table's rows, if it has one
    site_rows: Indices | None = None  # and its site
    further: tuple[int, ...] = ()  # columns that may describe the points or the sites
    # The longitudes and latitudes from which a routing service measured, by axis.
    locations: dict[int, Floats] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return self.table.source

    @property
    def is_long(self) -> bool:
        return self.point_rows is not None and self.site_rows is not None

    @property
    def is_bare(self) -> bool:
        """Whether it is an array in memory, whose order the caller has chosen."""
        return self.table.is_array and not self.table.columns
