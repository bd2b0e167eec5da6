"""Match places by the names that their columns hold, as text."""

from collections.abc import Collection, Sequence
from itertools import product

import numpy as np

from ...errors import InputError
from ...geometry import Floats, Indices
from ..cells.table import listed, quoted
from ..cells.vocabulary import SITE_WORDS, is_label, mentions, words
from .draft import Keys, keys_of
from .places import Places

_SAME_PLACE = 1e-6  # as a share of the largest coordinate


def overlap(names: Collection[str], keys: Keys) -> int:
    """Return the most of the names that any one of the lists holds."""
    distinct = set(names) - {""}
    return max((len(distinct.intersection(texts)) for texts in keys.values()), default=0)


def best_key(names: Collection[str], keys: Keys, where: str, title: str = "") -> str | None:
    """Return the label of the list that holds most of the names, or None if none holds any.

    `title` is what the names' own column is called. Numbers often match by chance, so nothing
    but that title chooses between lists that fit equally well.
    """
    distinct = set(names) - {""}
    merits = {
        label: (len(distinct.intersection(texts)), label.casefold() == title.casefold())
        for label, texts in keys.items()
    }
    best = [label for label in keys if merits[label] == max(merits.values()) and merits[label][0]]
    if any(keys[label] != keys[best[0]] for label in best):
        raise InputError(
            f"the names in {where} fit {listed(best)} equally well, but in different orders; "
            + (f"call the right one {quoted(title)}" if title else "keep one of those columns")
        )
    return max(best, key=is_label, default=None)


def rows_named(wanted: Sequence[str], names: Sequence[str]) -> Indices:
    """Return where each wanted name stands among the names, or -1."""
    rows = {name: row for row, name in enumerate(names)}
    return np.array([rows.get(name, -1) for name in wanted], dtype=np.intp)


def shown(names: Sequence[str], most: int = 8) -> str:
    """Return the first few names, for a message."""
    return listed(list(map(quoted, dict.fromkeys(names))), most)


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

    own_keys = keys_of(None if read.sites is not None else read.fields, read.names)
    matches: dict[tuple[bool, ...], dict[tuple[int, ...], str]] = {}
    for (label, names), (site_label, site_names) in product(own_keys.items(), site_keys.items()):
        found, are_text = rows_named(names, site_names), not all(map(str.isdecimal, names))
        unique = sum(map(set(names).__contains__, site_names)) == len(set(names))
        fits = (found >= 0).all() and unique and "" not in names
        if fits and ((names_decide and are_text) or agree(found)):
            alike = words(label) == words(site_label) or mentions(label, SITE_WORDS)
            merit = (are_text, alike, site_names == site_keys.get("the names", site_names))
            matches.setdefault(merit, {})[tuple(found)] = label
    if matches:
        best = matches[max(matches)]
        if len(best) > 1 and not compared and len(set(best.values())) > 1:
            raise InputError(
                f"{listed(list(best.values()))} each name sites, but different ones; "
                "call the right column site"
            )
        return np.array(next(iter(best)), dtype=np.intp)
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
