"""Read the input of a stored document again, as the document says that it was read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mflp_models.errors import InputError
from mflp_models.instance import Instance
from mflp_models.readers import read_centers, read_instance

from .stored import other_data


class Reread(NamedTuple):
    """The problem to check against, what the reader has to say, and otherwise why there is none."""

    instance: Instance | None
    notes: tuple[str, ...]
    misfit: str = ""


def reread(
    source: Any, stated: Mapping[str, Any], k: int | None, overrides: Mapping[str, Any]
) -> Reread:
    """Read `source` as the description `stated` says, but for `overrides`."""
    overrides = dict(overrides)
    existing = overrides.pop("existing", None)
    measure = {name: overrides.get(name, stated[name]) for name in ("metric", "unit")}
    points = _read_as_stated(source, stated["reading"] | measure, overrides)
    notes = (*points.notes, *(f"Warning: {warning}" for warning in points.warnings))
    if points.fingerprint() != stated["fingerprint"]:
        return Reread(None, notes, f"The result is for {other_data(stated, points)}.")
    sites = stated["existing"]
    if existing is not None:
        sites = [] if existing == "none" else read_centers(existing, points)
    try:
        return Reread(points.replace(k=k, existing=sites, **measure), notes)
    except InputError as error:
        return Reread(None, notes, str(error))


def _read_as_stated(source: Any, stated: dict[str, Any], overrides: dict[str, Any]) -> Instance:
    """Read the points. A file without the stated columns may hold them under other names."""
    try:
        return read_instance(source, 1, **(stated | overrides))
    except InputError:
        if source == "-":  # It cannot be read twice.
            raise
        return read_instance(source, 1, **overrides)
