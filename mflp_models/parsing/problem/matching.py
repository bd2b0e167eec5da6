"""Match places by the names that their columns hold, as text."""

from collections.abc import Collection, Sequence

import numpy as np

from ...errors import InputError
from ...geometry import Floats, Indices
from ..places import Places
from ..table import listed, quoted
from ..vocabulary import is_label
from .draft import Keys, keys_of

_SAME_PLACE = 1e-6  # as a share of the largest coordinate


def overlap(names: Collection[str], keys: Keys) -> int:
    """Return the most of the names that any one of the lists holds."""
    distinct = set(names) - {""}
    return max((len(distinct.intersection(texts)) for texts in keys.values()), default=0)


def best_key(names: Collection[str], keys: Keys, where: str, title: str = "") -> str | None:
    """Return the label of the list that holds most of the names, or None if none holds any."""
    distinct = set(names) - {""}

    def merit(label: str) -> tuple[int, bool, bool, bool]:
        texts = keys[label]
        found = len(distinct.intersection(texts))
        same_title = label.casefold() == title.casefold()
        return (
            found,
            same_title,
            is_label(label) or label.startswith("the "),
            len(set(texts)) == len(texts),
        )

    merits = {label: merit(label) for label in keys}
    best = [label for label in keys if merits[label] == max(merits.values()) and merits[label][0]]
    if any(keys[label] != keys[best[0]] for label in best):
        raise InputError(
            f"the names in {where} fit {listed(best)} equally well, but in different orders; "
            "keep one of those columns"
        )
    return best[0] if best else None


def rows_named(wanted: Sequence[str], names: Sequence[str]) -> Indices:
    """Return where each wanted name stands among the names, or -1."""
    rows = {name: row for row, name in enumerate(names)}
    return np.array([rows.get(name, -1) for name in wanted], dtype=np.intp)


def shown(names: Sequence[str]) -> str:
    """Return the first few names, for a message."""
    return listed(list(map(quoted, dict.fromkeys(names))))


def among_sites(
    read: Places, sites: Floats, site_keys: Keys, names_decide: bool = False
) -> Indices | None:
    """Return the sites that the places are by their stored indices or their names, or else None.

    Where both have positions, those must agree, since ids such as 1, 2, 3 match by chance. With
    `names_decide`, names that are no numbers need no such proof.
    """
    compared = read.places.shape[1] > 0 and sites.shape[1] > 0

    def agree(found: Indices) -> bool:
        return (
            not compared
            or np.abs(sites[found] - read.places).max() <= _SAME_PLACE * np.abs(sites).max()
        )

    is_ours = read.sites is not None
    own_keys = keys_of(None if is_ours else read.fields, read.names)
    for names in sorted(own_keys.values(), key=lambda names: all(map(str.isdecimal, names))):
        for site_names in sorted(
            site_keys.values(), key=lambda texts: texts != site_keys.get("the names")
        ):
            found = rows_named(names, site_names)
            unique = sum(map(set(names).__contains__, site_names)) == len(set(names))
            telling = names_decide and not all(map(str.isdecimal, names))
            if (found >= 0).all() and unique and "" not in names and (telling or agree(found)):
                return found
    if read.sites is not None and all(0 <= site < len(sites) for site in read.sites):
        found = np.array(read.sites, dtype=np.intp)
        return found if agree(found) and (compared or not (read.names and site_keys)) else None
    return None


def not_sites(read: Places, site_keys: Keys, what: str) -> InputError:
    """Return the refusal of places that have no positions, and whose names are not the sites'."""
    known = {name for names in site_keys.values() for name in names}
    lists = keys_of(read.fields, read.names).values()
    unknown = min(
        ([name for name in names if name not in known] for names in lists), key=len, default=[]
    )
    if unknown:
        return InputError(f"{what}: no site is named {shown(unknown)}")
    return InputError(f"{what} must be given by names that each belong to one site")
