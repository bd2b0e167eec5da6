"""The arguments of an `Instance` while they are being read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...arrays import as_coordinates, default_axes, is_labelled
from ...geometry import Floats, Indices
from ..cells.table import InputTable
from ..formats.sources import is_file, load_table
from ..options import ReadingOptions
from .fields import Fields
from .places import Places, Reference, places_in
from .points import LabelledPoints, points_in

Keys = dict[str, list[str]]  # the lists that may name some places, by their labels


@dataclass
class Draft:
    """`given` holds the arguments, which turn into arrays one by one."""

    given: dict[str, Any]
    options: ReadingOptions
    point_fields: Fields | None = None
    site_fields: Fields | None = None
    existing_fields: Fields | None = None
    site_rows: Indices | None = None  # each site's row in `site_fields`, if not one for one
    added_sites: int = 0  # existing centres that follow the candidates in a table of distances
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def table_of_points(self, known: Keys | None = None) -> InputTable:
        """Load the points. With `known` names, cells stay as written, and may be only names."""
        source = self.given["points"]
        if known is None:
            return load_table(source, self.options)
        if (names := listed_names(source)) is not None and not is_labelled(source):
            return InputTable("points", [], [], names, "point", row_names=names)
        return load_table(source, self.options.with_names(*known.values()))

    def add_existing(
        self, read: Places, wanted: Indices, sites: Indices, names: Sequence[str] | None
    ) -> tuple[Indices, Indices]:
        """Find each existing centre's column or node among the sites', or else append it.

        Return the columns or nodes of all sites, and the existing centres' indices among them.
        """
        given = self.given
        found: list[int] = []
        added: list[int] = []
        for center, place in enumerate(wanted.tolist()):
            free = [site for site in np.flatnonzero(sites == place).tolist() if site not in found]
            found.append(free[0] if free else len(sites) + len(added))
            added += [] if free else [center]
        if added:
            axes = given["sites"].shape[1] if read.places.shape[1] else 0
            given["sites"] = np.vstack([given["sites"][:, :axes], read.places[added, :axes]])
            if given["site_names"] is not None:
                given["site_names"] = [
                    *given["site_names"],
                    *(names[c] if names else "" for c in added),
                ]
        self.added_sites = len(added)
        return np.append(sites, wanted[added]), np.array(found, dtype=np.intp)

    def read_points(self, table: InputTable, by_name: bool = False) -> LabelledPoints:
        """Take the demand from the table."""
        given = self.given
        read = points_in(
            table, replace(self.options, by_name=by_name), given["unit"], given["weights"]
        )
        given |= {"points": read.points, "weights": read.weights, "metric": read.metric}
        given["skipped_rows"] = read.origin.skipped_rows
        for name in ("names", "axes", "crs", "reading", "origin"):
            if given.get(name) is None:
                given[name] = getattr(read, name)
        self.point_fields = read.fields
        self.hear(read)
        return read

    def read_places(self, source: Any, what: str, known: Sequence[Keys] | None = None) -> Places:
        """Read sites or centres. With `known` names, they need no positions."""
        reference = self.reference()
        places = read_places(source, reference, what, known, self.options.reserved)
        self.hear(places)
        return places

    def reference(self) -> Reference:
        """Return what further places must agree with."""
        given = self.given
        points = given["points"]
        if not (isinstance(points, np.ndarray) and points.shape[1:] == (0,)):
            points = as_coordinates(points, "points")
        metric = given["metric"] or "euclidean"
        axes = given.get("axes") or default_axes(points.shape[1], metric)
        own_crs = given["origin"].crs if given.get("origin") else None
        return Reference(
            points, tuple(axes), metric, given.get("crs"), given.get("reading") or {}, own_crs
        )

    def site_amounts(self, values: Floats) -> Floats:
        """Return a column of `site_fields` with one value for each candidate site."""
        return values if self.site_rows is None else values[self.site_rows]

    def hear(self, read: Any) -> None:
        """Keep the notes and the warnings of something that was read."""
        self.notes += read.notes
        self.warnings += read.warnings

    def take_sites(self, sites: Places) -> None:
        """Make these the candidate sites."""
        self.given["sites"], self.site_fields = sites.places, sites.fields
        if self.given.get("site_names") is None:
            self.given["site_names"] = sites.names


def read_places(
    source: Any,
    reference: Reference,
    what: str,
    known: Sequence[Keys] | None = None,
    reserved: tuple[str, ...] = (),
) -> Places:
    """Read centres or candidate sites from any source. Messages call them `what`."""
    if not is_file(source) and not is_labelled(source):
        if known is not None and (names := listed_names(source)) is not None:
            return Places(np.empty((len(names), 0)), names)
        return Places(as_coordinates(source, what, reference.dimension or None))
    reading = reference.reading
    options = ReadingOptions(
        metric=reference.metric if reference.on_globe else None,
        decimal=reading.get("decimal"),
        encoding=reading.get("encoding"),
        skip_incomplete=bool(reading.get("skip_incomplete")),
        inherited=True,
        by_name=known is not None,
        known_names=frozenset(
            name for keys in known or () for names in keys.values() for name in names
        ),
        reserved=reserved,
    )
    return places_in(load_table(source, options), reference, options, what)


def listed_names(source: Any) -> list[str] | None:
    """Return a list, an array or a series of text as names."""
    if not isinstance(source, str) and hasattr(source, "__len__") and len(source):
        first = next(iter(source))
        if isinstance(first, str) and all(isinstance(item, str) for item in source):
            return list(map(str, source))
    return None


def keys_of(fields: Fields | None, names: Sequence[Any] | None) -> Keys:
    """Return every list that may name some places."""
    keys = fields.texts() if fields else {}
    if names is not None and (texts := list(map(str, names))) not in keys.values():
        keys["the names"] = texts
    return keys


def is_every_point(sites: Any) -> bool:
    """Tell whether `sites` is the word "points"."""
    return isinstance(sites, str) and sites == "points"
