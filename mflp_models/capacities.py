"""Spread the capacities that a user gave over the centres or the sites."""

from typing import Any

import numpy as np

from .arrays import as_amounts
from .errors import InputError
from .geometry import Floats
from .siting import Siting


def checked_capacities(
    given: Any, k: int | None, existing: int, siting: Siting | None
) -> Floats | None:
    """Return a capacity for each site, or without sites for each centre; None if none is finite."""
    if given is None:
        return None
    amounts = as_amounts(given, "capacity", infinite=True)
    if amounts.ndim > 1:
        raise InputError(f"capacity must be a number or a list, but has shape {amounts.shape}")
    if siting is not None:
        capacities = _of_sites(amounts, k, siting)
    else:
        capacities = _of_centers(amounts, k, existing)
    capacities.flags.writeable = False
    return capacities if np.isfinite(capacities).any() else None


def capacities_for_any_k(instance: Any) -> Floats | None:
    """Count new centres of one capacity once, so that a sweep's instances share a fingerprint."""
    capacities, existing = instance.capacity, len(instance.existing)
    if capacities is None or instance.sites is not None:
        return capacities
    if len(set(capacities[existing:])) > 1:
        return capacities
    # With no new centre, what was given for them still counts.
    given = np.ravel(instance._arguments["capacity"])
    for_new = given[-1:] if len(given) in (1, existing + 1) else capacities[existing:][:1]
    return np.append(capacities[:existing], for_new)


def _of_centers(amounts: Floats, k: int | None, existing: int) -> Floats:
    if k is None and amounts.size not in (1, existing + 1):
        own = f"; or {existing + 1}, the last for every new centre" if existing else ""
        raise InputError(
            f"capacity has {len(amounts)} numbers, but the number of centres is free: "
            f"give one for all{own}"
        )
    k = existing + 1 if k is None else k  # The last then stands for every new centre.
    if amounts.size == 1:
        return np.full(k, amounts.item())
    if len(amounts) == existing + 1:
        return np.append(amounts[:-1], np.full(k - existing, amounts[-1]))
    if len(amounts) != k:
        shorter = f"; or {existing + 1}, the last for every new centre" if existing else ""
        raise InputError(
            f"capacity has {len(amounts)} numbers, but k is {k}: give one for all, "
            f"or one for each centre, existing ones first{shorter}"
        )
    return amounts


def _of_sites(amounts: Floats, k: int | None, siting: Siting) -> Floats:
    count, candidates, existing = len(siting.places), siting.candidates, len(siting.existing)
    if amounts.size == 1:
        return np.full(count, amounts.item())
    if len(amounts) == candidates == count:
        return amounts
    own, rest = amounts[:existing], amounts[existing:]
    capacities = np.empty(count)
    if len(rest) == candidates:
        capacities[:candidates] = rest
    elif len(amounts) in (k, existing + 1) and len(amounts) != candidates and len(set(rest)) <= 1:
        capacities[:] = rest[0] if len(rest) else 0.0
    else:
        first = f", after one for each of the {existing} existing centres" if existing else ""
        raise InputError(
            f"capacity has {len(amounts)} numbers: with sites, give one for all, or one for each "
            f"of the {candidates} sites{first}"
        )
    capacities[siting.existing] = own
    return capacities
