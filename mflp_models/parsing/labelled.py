"""Read the demand points, and further places against them, from any source."""

from typing import Any

from ..arrays import as_coordinates, is_labelled
from ..errors import InputError
from .options import ReadingOptions
from .places import Places, Reference, places_in
from .points import LabelledPoints, points_in
from .sources import is_file, load_table


def read_labelled(
    source: Any, options: ReadingOptions, unit: str = "km", weights: Any = None
) -> LabelledPoints:
    """Read demand points. `weights` are numbers that the caller gives in place of a column."""
    table = load_table(source, options)
    if table.is_result:
        raise InputError(f"{table.source} is a result, which holds centres, not demand points")
    return points_in(table, options, unit, weights)


def read_places(source: Any, reference: Reference, what: str) -> Places:
    """Read centres or candidate sites, which messages call `what`, to fit the points."""
    if not is_file(source) and not is_labelled(source):
        return Places(as_coordinates(source, what, reference.dimension))
    decimal, encoding = reference.reading.get("decimal"), reference.reading.get("encoding")
    options = ReadingOptions(decimal=decimal, encoding=encoding, inherited=True)
    return places_in(load_table(source, options), reference, options, what)
