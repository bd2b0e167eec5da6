"""What a sheet's title and its first rows say about the role that it can play."""

from functools import cached_property
from itertools import takewhile

from ..cells.spelling import is_geometry, is_number
from ..cells.vocabulary import (
    LENGTHS,
    POINT_WORDS,
    SITE_AMOUNTS,
    SITE_WORDS,
    end_columns,
    is_exactly,
    is_label,
    mentions,
    named_axes,
    names_coordinates,
    names_weight,
    words,
)
from ..formats.previews import Preview
from ..text.headers import filled, is_units

MEASURES = ("distances", "network")
BY_TITLE = 4  # what a sheet's title adds to its fit: more than its columns' titles can

# The first that a title mentions counts, as in "Existing sites" or "Customer distances".
_TITLES = (
    ("existing", {"existing", "current", "bestand"}),
    ("network", {"network", "roads", "edges", "links", "streets", "arcs"}),
    ("distances", LENGTHS - {"cost"} | {"matrix", "od", "times", "durations", "entfernungen"}),
    ("sites", SITE_WORDS | {"candidates", "warehouses", "plants", "centers", "centres", "lager"}),
    ("points", POINT_WORDS | {"demand", "demands", "kunden"}),
    ("distances", {"cost", "costs"}),
)
# These speak for the suppliers but against no other role, since factories may be what is placed.
_SUPPLIER_TITLES = (
    (BY_TITLE + 1, {"supplier", "suppliers", "lieferanten"}),
    (BY_TITLE, {"factory", "factories", "plants", "ports"}),
)


class Sheet:
    """A sheet or a layer. `weight` is the column of weights that the user has named, if any."""

    def __init__(self, preview: Preview, weight: str | None) -> None:
        self.name, self.rows, self.geometry = preview.name, preview.rows, preview.geometry
        start = _header_row(self.rows[:20])
        top, self._body = self.rows[start] if self.rows else [], self.rows[start + 1 : start + 20]
        self._is_bare = all(map(is_number, filled(top)))
        self._header = [""] * len(top) if self._is_bare else top
        self._titled_as = next((r for r, names in _TITLES if names & {*words(self.name)}), None)
        self.has_demand = any(
            (len(title) > 1 and names_weight(title)) or (weight and words(title) == words(weight))
            for title in self._header
        )
        self.has_lines = "Line" in (self.geometry or "")

    @cached_property
    def has_positions(self) -> bool:
        """Whether its rows are places with coordinates."""
        if self.geometry:
            return not self.has_lines
        is_packed = any(is_geometry(cell) for row in self._body[:1] for cell in row)
        return is_packed or any(names_coordinates(row[:100]) for row in self.rows[:50])

    @cached_property
    def _other_numbers(self) -> int:
        """The number of columns of numbers that are no amounts, ids or coordinates."""
        return sum(
            any(is_number(row[column]) for row in self._body if column < len(row))
            for column, title in enumerate(self._header[:100])
            if not (len(title) > 1 and names_weight(title))
            and not (is_label(title) and not mentions(title, LENGTHS) and column < 2)
            and not is_exactly(title, SITE_AMOUNTS)
            and not (self.has_positions and named_axes([title]))
        )

    def fit(self, role: str) -> int | None:
        """Return how much speaks for the role, or None if the contents rule it out."""
        has_ends = self.has_lines or bool(end_columns(self._header))
        has_amounts = any(is_exactly(title, SITE_AMOUNTS) for title in self._header)
        if not self.rows or (self.has_lines and role not in MEASURES):
            return None
        if role in MEASURES:
            if not (has_ends or self._other_numbers):
                return None
            fit = 2 * has_ends + (not self.has_positions) - has_amounts - self.has_demand
        else:
            fit = self.has_positions + (self._is_bare and len(self._header) in (2, 3))
            fit += (2 if role == "points" else -1) * self.has_demand - 2 * has_ends
            fit += (-1 if role == "points" else 2) * has_amounts
        for bonus, names in _SUPPLIER_TITLES if role == "suppliers" else ():
            if names & {*words(self.name)}:
                return fit + bonus
        if self._titled_as is None or {role, self._titled_as} == set(MEASURES):
            return fit
        return fit + (BY_TITLE if self._titled_as == role else -BY_TITLE)

    def is_plainly(self, measure: str) -> bool:
        """Tell a table or an edge list from a list of points that has some other numbers."""
        fit = self.fit(measure)
        return fit is not None and (fit > 0 or (self._other_numbers > 1 and fit > -BY_TITLE / 2))

    def shares_names_with(self, table: "Sheet") -> bool:
        """Tell whether a column names the places of a table or an edge list."""
        known = {cell.strip() for row in table.rows for cell in row} - {""}
        known -= {cell.strip() for cell in self._header}
        return any(
            column < len(row)
            and row[column].strip() in known
            and (is_label(title) or column == 0 or not is_number(row[column]))
            for column, title in enumerate(self._header[:100])
            for row in self.rows
        )


def _header_row(rows: list[list[str]]) -> int:
    """Return the row with the most titles above the numbers, or else the first of several cells."""
    wide = [index for index, row in enumerate(rows) if len(filled(row)) > 1]
    above = takewhile(lambda index: not any(map(is_number, rows[index])), wide)
    titled = [(len(set(filled(rows[i]))), i) for i in above if not is_units(rows[i])]
    return max(titled)[1] if titled else next(iter(wide), 0)
