"""Points that the centres evidently cannot all reach."""

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import EARTH_RADIUS, Floats, Indices, lengths, unit_vectors
from mflp_models.instance import Instance
from mflp_models.pairs import has_sparse_table, nearest_sites

from ...core.proposal import Proposal
from .service import BEYOND_DOUBT
from .wording import MAY_NEED_MORE, length, listed, listed_points, within

_PAIRS_AT_ONCE = 1_000_000
_MOST_SITE_PAIRS = 20_000_000
_SEARCH_WORK = 20_000_000  # coordinates visited in looking for points far apart
_MOST_TRIES = 40


def out_of_reach(instance: Instance) -> Proposal | None:
    """Return the verdict that some point must go unserved, or None if that is not evident."""
    if not len(needy_rows(instance)):
        return None
    if instance.at_sites:
        has_table = instance.metric in ("table", "network")
        if instance.max_distance is None and not has_table:
            return None
        verdict = _unreachable(instance, has_table) or _cut_off(instance)
        return verdict or _without_common_sites(instance)
    return None if instance.max_distance is None else _far_apart(instance, instance.max_distance)


def needy_rows(instance: Instance) -> Indices:
    """Return the rows that may not be left out."""
    return np.flatnonzero(np.isinf(instance.leave_out_costs))


def supplied_sites(instance: Instance) -> NDArray[np.bool_]:
    """Mark the sites that a supplier reaches, which is all of them except on a network."""
    if instance.supplier_distances is None:
        return np.ones(instance.site_count, dtype=bool)
    return np.isfinite(instance.supplier_distances.min(axis=0))


def _blocks(instance: Instance, rows: Indices) -> list[Indices]:
    return np.array_split(rows, 1 + len(rows) * instance.site_count // _PAIRS_AT_ONCE)


def _unreachable(instance: Instance, has_table: bool) -> Proposal | None:
    assert instance.sites is not None
    rows = needy_rows(instance)
    if has_sparse_table(instance):
        lost = rows[np.diff(instance.site_pairs().indptr)[rows] == 0]
        return _none_can_serve(instance, lost) if len(lost) else None
    if not has_table:  # Only a point that its nearest site fails need be held against all.
        nearest, _ = instance.geometry.nearest(instance.points[rows], instance.sites)
        every_site = np.arange(instance.site_count)
        rows = rows[np.isinf(instance.served_distances(rows, nearest, instance.sites, every_site))]
    lost = np.concatenate(
        [
            block[np.isinf(instance.site_distances(rows=block)).all(axis=1)]
            for block in _blocks(instance, rows)
        ]
    )
    return _none_can_serve(instance, lost) if len(lost) else None


def _none_can_serve(instance: Instance, lost: Indices) -> Proposal:
    remedy, caveat = "Add a site that can, or leave out what none reaches", ""
    if getattr(instance.distance, "searched_to", np.inf) < np.inf:
        remedy = "Raise the limit, or add sites"  # The paths beyond it are too many to find.
    elif instance.max_distance is not None:
        unlimited = instance.replace(max_distance=None)
        if has_sparse_table(unlimited):
            needed = nearest_sites(unlimited, np.arange(instance.site_count))[1][lost].max()
        else:
            tables = (unlimited.site_distances(rows=block) for block in _blocks(instance, lost))
            needed = max(table.min(axis=1).max(initial=0) for table in tables)
        if np.isfinite(needed):
            remedy = f"Raise the limit to at least {length(instance, needed)}, or add sites"
            caveat = f" {MAY_NEED_MORE}"
    count = "one point" if len(lost) == 1 else f"{len(lost):,} points"
    reason = f"No site can serve {count}{within(instance)}: {listed(instance, lost)}. {remedy}."
    return Proposal.infeasible(reason + caveat, {"kind": "unreachable", "points": lost.tolist()})


def _cut_off(instance: Instance) -> Proposal | None:
    """Find the points whose sites all lack a path from a supplier."""
    if (is_supplied := supplied_sites(instance)).all():
        return None
    rows = needy_rows(instance)
    lost = rows[np.diff(instance.site_pairs()[:, is_supplied].indptr)[rows] == 0]
    if not len(lost):
        return None
    reason = (
        f"No supplier has a path to a site that can serve {listed_points(instance, lost)}"
        f"{within(instance)}. Add a supplier or a road, or leave points out (--unserved-cost)."
    )
    return Proposal.infeasible(reason, {"kind": "unreachable", "points": lost.tolist()})


def _without_common_sites(instance: Instance) -> Proposal | None:
    """Collect points that share no site, beginning with those that the fewest sites reach."""
    if instance.k is None:
        return None
    collect = _apart_in_sparse_table if has_sparse_table(instance) else _apart_in_dense_table
    return _too_many(instance, collect(instance), f"no site reaches two of them{within(instance)}")


def _apart_in_sparse_table(instance: Instance) -> list[int]:
    pairs, chosen = instance.site_pairs(), []
    is_used = np.isin(np.arange(instance.site_count), instance.existing_sites)
    rows = needy_rows(instance)
    for row in rows[np.argsort(np.diff(pairs.indptr)[rows], kind="stable")].tolist():
        sites = pairs.indices[pairs.indptr[row] : pairs.indptr[row + 1]]
        if not is_used[sites[0]] and not is_used[sites].any():  # The first test is far quicker.
            chosen.append(row)
            is_used[sites] = True
    return chosen


def _apart_in_dense_table(instance: Instance) -> list[int]:
    if instance.n * instance.site_count > _MOST_SITE_PAIRS:
        return []
    blocks = _blocks(instance, np.arange(instance.n))
    reaches = np.vstack([np.isfinite(instance.site_distances(rows=block)) for block in blocks])
    order = np.argsort(np.count_nonzero(reaches, axis=1), kind="stable")
    order = order[np.isin(order, needy_rows(instance))]
    left = order[~reaches[np.ix_(order, instance.existing_sites)].any(axis=1)]
    chosen: list[int] = []
    while len(left):
        chosen.append(int(left[0]))
        left = left[~reaches[np.ix_(left, reaches[left[0]])].any(axis=1)]
    return chosen


def _far_apart(instance: Instance, limit: float) -> Proposal | None:
    """Collect points more than twice the limit apart, sweeping in from the edge of the data."""
    rows, space = needy_rows(instance), instance.geometry
    if len(instance.existing):
        rows = rows[
            space.nearest(instance.points[rows], instance.existing)[1] > limit * BEYOND_DOUBT
        ]
    free = instance.most_centers - len(instance.existing)
    needs = _centers_needed(instance)
    if needs[rows].sum() <= free:
        return None
    places, span = instance.points[rows], 2 * limit * BEYOND_DOUBT
    chord = span
    if instance.norm > 2:  # which can be shorter than a straight line
        chord *= instance.dimension ** (0.5 - 1 / instance.norm)
    if instance.on_globe:
        places = unit_vectors(places)
        chord = 2 * np.sin(min(span / EARTH_RADIUS[instance.unit], np.pi) / 2) + 1e-14
    rng, most = np.random.default_rng(0), 2 * (free + 1)
    tries = min(_MOST_TRIES, max(1, _SEARCH_WORK // (places.size * most)))
    anchors = places[rng.integers(len(places), size=tries)]
    orders = [np.argsort(-lengths(places - anchor), kind="stable") for anchor in anchors]
    if needs.max() > 1:  # try the heaviest points first, too
        orders += [order[np.argsort(-needs[rows[order]], kind="stable")] for order in orders]
    swept = (rows[_sweep_in(places, order, chord, most)] for order in orders)
    chosen = max(swept, key=lambda apart: needs[apart].sum())
    if needs[chosen].sum() <= free:
        return None
    points = instance.points[chosen]
    gaps = [space.between(points[:row], points[row]).min() for row in range(1, len(points))]
    if not (apart := min(gaps, default=np.inf)) > span:
        return None
    why = (
        f"they are at least {length(instance, apart)} apart, "
        f"more than twice the limit of {length(instance)}"
    )
    return _too_many(instance, chosen.tolist(), why)


def _centers_needed(instance: Instance) -> Floats:
    """Return how many new centres each point's load needs, if they serve nothing else."""
    if instance.capacity is None:
        return np.ones(instance.n)
    existing = instance.existing_sites if instance.at_sites else np.arange(len(instance.existing))
    largest = np.delete(instance.capacity, existing).max(initial=0) or np.inf
    return np.maximum(np.ceil(instance.loads / (largest * BEYOND_DOUBT)), 1)


def _sweep_in(places: Floats, left: Indices, chord: float, most: int) -> list[int]:
    """Keep taking the first place of those `left` and dropping all within `chord` of it."""
    chosen: list[int] = []
    while len(left) and len(chosen) < most:
        chosen.append(int(left[0]))
        left = left[lengths(places[left] - places[left[0]]) > chord]
    return chosen


def _too_many(instance: Instance, rows: list[int], why: str) -> Proposal | None:
    """Give the verdict if points that cannot share a centre need more than the new centres."""
    existing = len(instance.existing)
    free = instance.most_centers - existing
    needed = int(min(_centers_needed(instance)[rows].sum(), 1e18))
    if needed <= free:
        return None
    names, them = listed(instance, rows), "it" if len(rows) == 1 else "them"
    facts = [f"no existing centre reaches {them}{within(instance)}"] if existing else []
    if len(rows) == 1:
        need = f"Point {names} needs a centre"
    else:
        need, facts = f"{len(rows)} points ({names}) each need a centre", [why, *facts]
    if needed > len(rows):
        whose = f"point {names}" if len(rows) == 1 else f"{len(rows)} points ({names})"
        need = f"Serving {whose} takes {needed:,} centres"
        facts.append("each load needs enough centres of its own to hold it")
    count = f"k is {free}" if not existing else f"k = {free + existing} leaves {free} to place"
    or_limit = "" if instance.max_distance is None else ", or raise the limit"
    reason = (
        f"{need}, since {', and '.join(facts)}; but {count}. "
        f"Raise k to at least {existing + needed}{or_limit}. {MAY_NEED_MORE}"
    )
    return Proposal.infeasible(reason, {"kind": "far_apart", "points": sorted(rows)})
