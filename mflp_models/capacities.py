"""Spread capacities, least loads and handling costs over the centres or the sites."""

from typing import Any

import numpy as np

from .errors import InputError
from .geometry import Floats
from .siting import Siting

# The amount at which each has no effect.
NEUTRAL = {"capacity": np.inf, "min_load": 0.0, "handling_cost": 0.0}


def spread_amounts(
    name: str, amounts: Floats | None, k: int | None, existing: int, siting: Siting | None
) -> Floats | None:
    """Return an amount for each site, or without sites for each centre; None if all are neutral."""
    if amounts is None:
        return None
    if amounts.ndim > 1:
        raise InputError(f"{name} must be a number or a list, but has shape {amounts.shape}")
    if siting is not None:
        spread = _of_sites(name, amounts, k, siting)
    else:
        spread = _of_centers(name, amounts, k, existing)
    spread.flags.writeable = False
    return spread if (spread != NEUTRAL[name]).any() else None


def amounts_for_any_k(instance: Any, name: str) -> Floats | None:
    """Count new centres of one amount once, so that a sweep's instances share a fingerprint."""
    amounts, existing = getattr(instance, name), len(instance.existing)
    if amounts is None or instance.sites is not None or len(set(amounts[existing:])) > 1:
        return amounts
    # With no new centre, what was given for them still counts.
    given = np.ravel(instance._arguments[name])
    for_new = given[-1:] if len(given) in (1, existing + 1) else amounts[existing:][:1]
    return np.append(amounts[:existing], for_new)


def _of_centers(name: str, amounts: Floats, k: int | None, existing: int) -> Floats:
    if k is None and amounts.size not in (1, existing + 1):
        own = f"; or {existing + 1}, the last for every new centre" if existing else ""
        raise InputError(
            f"{name} has {len(amounts)} numbers, but the number of centres is free: "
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
            f"{name} has {len(amounts)} numbers, but k is {k}: give one for all, "
            f"or one for each centre, existing ones first{shorter}"
        )
    return amounts


def _of_sites(name: str, amounts: Floats, k: int | None, siting: Siting) -> Floats:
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
            f"{name} has {len(amounts)} numbers: with sites, give one for all, or one for each "
            f"of the {candidates} sites{first}"
        )
    capacities[siting.existing] = own
    return capacities
