"""Tell which two columns of a long table name the point and the site."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations

import numpy as np

from ...errors import InputError
from ...geometry import Indices
from ..cells.doubt import Reading, settle
from ..cells.table import InputTable, as_cell, as_names
from ..cells.values import read_numbers
from ..cells.vocabulary import (
    IDS,
    NAMES,
    POINT_WORDS,
    SITE_AMOUNTS,
    SITE_WORDS,
    WEIGHTS,
    end_columns,
    is_exactly,
    is_label,
    mentions,
    names_weight,
    words,
)
from ..roles.draft import Keys
from ..roles.matching import overlap
from ..roles.named_cells import holds_distances
from .named_distances import Known

Pair = tuple[int, int]

_SAMPLE = slice(5000)  # the rows by which pairs of columns are compared
# A Shapefile cuts titles to ten letters, and numbers those that are then alike.
ARCGIS_ORIGINS = frozenset(("originid", "originoid"))
ARCGIS_DESTINATIONS = frozenset(("destinationid", "destinationoid", "destinatio", "destinat1"))
_FIRST_ENDS = POINT_WORDS | ARCGIS_ORIGINS | {"origin", "from"}
_SECOND_ENDS = SITE_WORDS | ARCGIS_DESTINATIONS | {"destination", "to"}


@dataclass(frozen=True)
class Names:
    """A column's distinct names in the order in which they appear, and each row's among them."""

    distinct: list[str]
    codes: Indices

    def __len__(self) -> int:
        return len(self.distinct)

    @property
    def repeats(self) -> bool:
        return len(self.distinct) < len(self.codes)


def coded(table: InputTable, column: int) -> Names:
    """Return a column as names. Only its distinct cells are looked at as text."""
    cells = table.columns[column]
    if isinstance(cells, np.ndarray):
        values, firsts, codes = np.unique(cells, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        names = as_names(list(map(as_cell, values[order].tolist())))
        return Names(names, np.argsort(order)[codes])
    written = list(dict.fromkeys(cells))
    numbers: dict[str, int] = {}
    code_of = {
        cell: numbers.setdefault(name, len(numbers))
        for cell, name in zip(written, as_names(written), strict=True)
    }
    return Names(list(numbers), np.fromiter(map(code_of.__getitem__, cells), np.intp, len(cells)))


def is_padded(cell: str) -> bool:
    """Tell a name such as 007, which no one writes for a distance."""
    return cell[:1] == "0" and cell[1:].isdecimal()


def titles_points(title: str) -> bool:
    """Tell whether a column with this title would name the points."""
    is_title = is_label(title) or mentions(title, _FIRST_ENDS)
    return is_title and (not any(map(str.isdigit, title)) or title.startswith("Unnamed"))


class PairColumns:
    """The columns that may name the two ends, and what speaks for each two of them."""

    def __init__(
        self, table: InputTable, known: Known, columns: list[int], measures: list[int]
    ) -> None:
        self.table, self.known, self.measures = table, known, measures
        self.names = {column: coded(table, column) for column in columns}
        self.ends = set(end_columns(table.header or ()) or ())
        self.naming = [column for column in columns if self._looks_like_names(column)]

    def likeliest(self) -> Pair:
        """Return the columns of the point and of the site that are used unless they are refuted."""
        return max(self._left, key=self._merit)

    def settled(self) -> Pair:
        """Return the columns of the point and of the site, by the rule for doubt."""
        point, site = usual = self.likeliest()
        readings = [self._reading(usual, customary=True)]
        if self._merit((site, point)) == self._merit(usual):  # no name or title tells the order
            demand, own_demand = self._demand_of(site), self._demand_of(point)
            if own_demand is None and demand is not None:
                why = f"{self.table.label(demand)} would differ between the rows of one point"
                readings = [self._reading(usual, why), self._reading((site, point), customary=True)]
            elif own_demand is None and self._seems_reversed(point, site):
                readings.append(self._reading((site, point)))
        readings += [
            self._reading(pair)
            for pair in self._left
            if pair < pair[::-1] and set(pair) != set(usual) and self._rivals(pair, usual)
        ]
        return settle(self.table, readings, self._group_alike)

    def _seems_reversed(self, point: int, site: int) -> bool:
        is_origin = mentions(self.table.title(site), frozenset(("origin", "from")))
        return is_origin or len(self.names[point]) < len(self.names[site])

    def repeats_points(self) -> bool:
        """Tell whether another file's points have several rows each, as in no wide table."""
        return {self.names[column].repeats for column in self._holders[0]} == {True}

    def _reading(self, pair: Pair, refuted: str = "", customary: bool = False) -> Reading[Pair]:
        point, site = map(self.table.label, pair)
        flag = ",".join(self.table.title(column) or str(column + 1) for column in pair)
        flag = flag if flag.replace(",", "").replace("_", "").isalnum() else repr(flag)
        meaning = f"{point} is the point and {site} the site"
        return Reading(pair, meaning, f"--pairs {flag}", refuted, customary)

    @cached_property
    def _left(self) -> list[Pair]:
        """The ordered pairs that no evidence refutes. The strongest is heard first."""
        pairs = list(combinations(self.names, 2))
        evidence: tuple[Callable[[Pair, list[Pair]], int], ...] = (
            lambda pair, _: not any(map(self._is_titled_as_no_end, pair)),
            lambda pair, _: self._matched_ends(pair),
            lambda pair, _: 2 * (set(pair) == self.ends) or self._is_titled(pair),
            lambda pair, others: not self._is_ranking(pair, others),
            lambda pair, others: not self._has_stray_column(pair, others),
        )
        for support in evidence:
            scores = [support(pair, pairs) if len(pairs) > 1 else 0 for pair in pairs]
            best = max(scores)
            pairs = [pair for pair, score in zip(pairs, scores, strict=True) if score == best]
        return [pair for pair in permutations(self.names, 2) if (min(pair), max(pair)) in pairs]

    def _looks_like_names(self, column: int) -> bool:
        table, title = self.table, self.table.title(column)
        is_few = len(self.names[column]) < len(table) / 2
        return (
            column in self.ends
            or not holds_distances(table, column)
            or any(map(is_padded, table.sample(column)))
            or titles_points(title)
            or (mentions(title, SITE_WORDS) and (is_few or bool(self.measures)))
        )

    def _is_titled_as_no_end(self, column: int) -> bool:
        title = self.table.title(column)
        is_amount = names_weight(title) or is_exactly(title, SITE_AMOUNTS)
        is_amount |= words(title) in map(words, self.known.options.reserved)
        is_rank = "rank" in words(title) or title.casefold() == "destinationrank"
        return is_rank or (is_amount and column not in self.naming)

    @cached_property
    def _holders(self) -> tuple[set[int], set[int]]:
        """The columns that hold the points' names, and those that hold the sites'."""
        points, sites = (
            {column for column, names in self.names.items() if _holds(names, keys)}
            for keys in (self.known.points, self.known.sites)
        )
        return points, sites

    def _matched_ends(self, pair: Pair) -> int:
        points, sites = self._holders
        return max((point in points) + (site in sites) for point, site in (pair, pair[::-1]))

    def _is_titled(self, pair: Pair) -> bool:
        fillers = IDS | NAMES[0]
        first, second = (
            "".join(word for word in words(self.table.title(column)) if word not in fillers)
            for column in pair
        )
        orders = (first, second), (second, first)
        return any(point in _FIRST_ENDS and site in _SECOND_ENDS for point, site in orders)

    def _count(self, pair: Pair) -> int:
        """Return the number of distinct pairs in the first rows."""
        first, second = (self.names[column].codes[_SAMPLE] for column in pair)
        return len(np.unique(first * len(first) + second))

    def _fullness(self, pair: Pair) -> float:
        """Return the share of all pairs that have a row; 0 unless both ends recur but no pair."""
        sizes, rows = [len(self.names[column]) for column in pair], len(self.table)
        if max(sizes) > 2 / 3 * rows or self._count(pair) < len(self.table.positions[_SAMPLE]):
            return 0.0
        return rows / (sizes[0] * sizes[1])

    def _has_stray_column(self, pair: Pair, others: list[Pair]) -> bool:
        """Row numbers and free text seldom recur, as the names of points and sites do."""
        if not all(self.names[column].repeats for column in pair):
            return self._has_grid(others)
        first, second, *_ = (column for column, names in self.names.items() if names.repeats)
        return (first, second) in others and self._fullness((first, second)) > self._fullness(pair)

    def _has_grid(self, pairs: list[Pair]) -> bool:
        return any(map(self._fullness, pairs))

    def _is_ranking(self, pair: Pair, others: list[Pair]) -> bool:
        """Tell whether one column only numbers the other's rows from the nearest on."""
        for owner, rank in (pair, pair[::-1]):
            rivals = [other for other in others if owner in other and other != pair]
            ranks = self.names[rank]
            counts = ranks.distinct == list(map(str, range(1, len(ranks) + 1)))
            if not (counts and self._fullness(pair) and self._has_grid(rivals)):
                continue
            owners = self.names[owner].codes
            order = np.lexsort((ranks.codes, owners))
            for measure in self.measures:
                with suppress(InputError):
                    lengths = read_numbers(self.table, measure, self.known.options)[order]
                    if (np.diff(lengths)[np.diff(owners[order]) == 0] >= 0).all():
                        return True
        return False

    @cached_property
    def _found(self) -> list[dict[int, int]]:
        """How many of the points' names, and of the sites', each column holds."""
        return [
            {column: overlap(names.distinct, keys) for column, names in self.names.items()}
            for keys in (self.known.points, self.known.sites)
        ]

    def _merit(self, pair: Pair) -> tuple[float, ...]:
        """Rank the pairs that are left, which makes one of them the customary reading."""
        point, site = map(self.table.title, pair)
        by_title = mentions(point, POINT_WORDS) + mentions(site, SITE_WORDS)
        by_title -= mentions(site, POINT_WORDS) + mentions(point, SITE_WORDS)
        found = [counts[column] for counts, column in zip(self._found, pair, strict=True)]
        fit = sum(count / len(self.names[end]) for count, end in zip(found, pair, strict=True))
        repeating = sum(self.names[column].repeats for column in pair)
        named = sum(column in self.naming for column in pair) if self.table.header else -sum(pair)
        return named, round(fit, 1), sum(found), repeating, self._count(pair), by_title

    def _rivals(self, pair: Pair, usual: Pair) -> bool:
        fullness = self._fullness(pair)
        is_as_good = max(map(self._merit, (pair, pair[::-1]))) == self._merit(usual)
        return fullness > self._fullness(usual) or (bool(fullness) and is_as_good)

    def _group_alike(self, first: Pair, second: Pair) -> bool:
        """Tell whether the columns name the same places, as an id and a name do."""
        orders = [first] if set(first) == set(second) else [first, first[::-1]]
        codes = {column: self.names[column].codes for column in (*first, *second)}
        return any(
            all(np.array_equal(codes[a], codes[b]) for a, b in zip(order, second, strict=True))
            for order in orders
        )

    def _demand_of(self, end: int) -> int | None:
        """Return a column of demand that has one value for each of these places, and varies."""
        owners = self.names[end]
        for column, amounts in self.names.items():
            if mentions(self.table.title(column), WEIGHTS[0] | {"population"}) and owners.repeats:
                filled = np.array(list(map(bool, amounts.distinct)))[amounts.codes]
                own = np.zeros(len(owners), np.intp)
                own[owners.codes[filled]] = amounts.codes[filled]
                is_constant = (own[owners.codes] == amounts.codes)[filled].all()
                if is_constant and len(np.unique(amounts.codes[filled])) > 1:
                    return column
        return None


def _holds(names: Names, keys: Keys) -> bool:
    """Tell whether the column and one of the lists name mostly the same places."""
    distinct = set(names.distinct) - {""}
    are_numbers = all(map(str.isdecimal, distinct))  # which often match by chance
    for listed in keys.values():
        is_strict = are_numbers or len(set(listed)) < len(listed)
        needed = (max if is_strict else min)(len(distinct), len(listed)) / 2
        if len(distinct.intersection(listed)) > needed:
            return True
    return False
