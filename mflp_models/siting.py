"""Check the arguments that describe candidate sites, and find sites that a user names."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import as_amounts, as_coordinates
from .errors import InputError
from .geometry import Floats, Indices

# A position names a site if it is this near, as a share of the sites' largest coordinate.
_PRINTED_DIGITS = 1e-6


class Siting(NamedTuple):
    """The candidate sites, followed by the existing centres that stand at none of them."""

    places: Floats
    names: tuple[str, ...] | None
    existing: Indices
    candidates: int  # how many of the places the user gave as sites


def with_existing(
    places: Floats,
    names: tuple[str, ...] | None,
    existing: Floats,
    existing_names: tuple[str, ...] | None,
) -> Siting:
    """Give each existing centre the site at its position, or else a site of its own."""
    taken: list[int] = []
    added: list[int] = []
    for center, place in enumerate(existing):
        here = [site for site in np.flatnonzero((places == place).all(axis=1)) if site not in taken]
        taken.append(int(here[0]) if here else len(places) + len(added))
        added += [] if here else [center]
    if names is not None:
        names += tuple(existing_names[center] if existing_names else "" for center in added)
    every_place = np.vstack([places, existing[added]])
    every_place.flags.writeable = False
    return Siting(every_place, names, np.array(taken, dtype=np.intp), len(places))


def opening_costs(given: Any, siting: Siting) -> Floats:
    """Return what each site costs to open. An existing centre is open already."""
    costs = np.zeros(len(siting.places))
    amounts = as_amounts(given, "opening_cost")
    if amounts.shape not in ((), (siting.candidates,)):
        raise InputError(
            f"opening_cost must be one number or one for each of the {siting.candidates} sites, "
            f"but has shape {amounts.shape}"
        )
    costs[: siting.candidates] = amounts
    costs[siting.existing] = 0
    costs.flags.writeable = False
    return costs


def are_names(given: Any) -> bool:
    """Tell whether a list holds the names of sites."""
    listed = isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)
    return listed and len(given) > 0 and all(isinstance(item, str) for item in given)


def find_sites(given: Any, places: Floats, names: tuple[str, ...] | None, what: str) -> Indices:
    """Return the distinct sites that names (text), indices (whole numbers) or positions give."""
    if isinstance(given, Iterable) and not isinstance(given, str | np.ndarray):
        given = list(given)
    if are_names(given):
        sites = _by_name(given, names, what)
    elif _are_indices(given, places.shape[1]):
        sites = np.array(given, dtype=np.intp)
        if len(outside := sites[(sites < 0) | (sites >= len(places))]):
            raise InputError(
                f"{what} has the site {outside[0]}, but the sites are 0 to {len(places) - 1}"
            )
    elif places.shape[1]:
        sites = _by_position(as_coordinates(given, what, places.shape[1]), places, what)
    else:
        raise InputError(f"the sites have no positions, so {what} must list their names or indices")
    distinct, counts = np.unique(sites, return_counts=True)
    if (counts > 1).any():
        site = distinct[counts.argmax()]
        raise InputError(f"{what} has the site {names[site] if names else site} more than once")
    return sites


def _are_indices(given: Any, dimension: int) -> bool:
    if not isinstance(given, list | np.ndarray) or np.ndim(given[:1]) != 1:
        return False
    whole = all(isinstance(item, int | np.integer) and not isinstance(item, bool) for item in given)
    # On a line a flat list is positions, as it is without sites; `Result.sites` is an array.
    return whole and (dimension != 1 or isinstance(given, np.ndarray) or not given)


def _by_name(given: Sequence[str], names: tuple[str, ...] | None, what: str) -> Indices:
    sites_named: dict[str, list[int]] = {}
    for site, name in enumerate(names or ()):
        sites_named.setdefault(name, []).append(site)
    for name in given:
        if (count := len(sites_named.get(name, ()))) != 1:
            raise InputError(f"{what} has {str(name)!r}, but {count or 'no'} sites have that name")
    return np.array([sites_named[name][0] for name in given], dtype=np.intp)


def _by_position(positions: Floats, places: Floats, what: str) -> Indices:
    near = _PRINTED_DIGITS * np.abs(places).max()
    sites = np.empty(len(positions), dtype=np.intp)
    for row, position in enumerate(positions):
        apart = np.abs(places - position).max(axis=1)
        if apart.min() > near:
            raise InputError(
                f"{what}[{row}] is {position.tolist()}, which is not a site; "
                f"the nearest is site {apart.argmin()}, at {places[apart.argmin()].tolist()}"
            )
        # Of several sites at one position, each is taken once.
        here = np.flatnonzero(apart == apart.min())
        sites[row] = next((site for site in here if site not in sites[:row]), here[0])
    return sites
