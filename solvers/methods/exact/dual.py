"""Improve one node's multipliers in rounds: ascend over the pool, then price everywhere."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from mflp_models.geometry import Floats, group_sums

from ...core.run import Run
from .cell_bounds import rounding
from .demand import Demand
from .peaks import climb
from .pool import Reach, spread_out
from .pricing import Finds, price
from .regions import Regions, membership
from .smoothed import SmoothedDual, ascend

# These only steer the search. They were tuned on uniform, clustered, gridded and public instances.
FIRST_SMOOTHING = 0.02
COOLING = 0.6  # of the smoothing, after a calm round
STEPS = 80  # of L-BFGS in a round
CLIMBING_AXES = 3  # from here, global pricing waits until local pricing finds little
# In temperatures:
PRICING_TOLERANCE = 0.4
SURPRISE = 2  # a round is calm if pricing finds no site this far above the pool
DROP = 25  # a site this far below the top leaves the pool


@dataclass(frozen=True, eq=False)
class Proof:
    """Multipliers, a bonus for each region, and the bound that they prove."""

    multipliers: Floats
    bonuses: Floats
    bound: float


@dataclass(frozen=True, eq=False)
class DualState:
    """Where the search for multipliers stands at one node."""

    regions: Regions
    multipliers: Floats
    bonuses: Floats
    sites: Floats
    openings: Floats  # the fractional solution: how much of a centre each site holds
    smoothing: float  # ε: about the share of the cost that smoothing gives away
    proof: Proof  # the best so far
    strides: Floats  # stretch the box around each multiplier and bonus that keeps pressing on it
    calm: bool = False  # whether the last round found little, at its smoothing
    rounds: int = 0
    coarser_bound: float = -math.inf  # the bound when the smoothing was last lowered


def first_state(demand: Demand, centers: Floats) -> DualState:
    """Start from multipliers that make the gain equal at all the given centres."""
    nearest, first, second = demand.two_nearest(centers)
    first, second = np.minimum(first, demand.caps), np.minimum(second, demand.caps)
    room = second - first
    losses = group_sums(nearest, room, len(centers))
    # No centre saves more than the whole cost, so a higher gain is never needed.
    level = min(losses[losses > 0].min(initial=np.inf) / 2, first.sum())
    # Newton's method on each cluster's concave, piecewise linear gain.
    margins = np.zeros(len(centers))
    for _ in range(12):
        extra = demand.weights * margins[nearest]
        gains = group_sums(nearest, np.minimum(room, extra), len(centers))
        slopes = group_sums(nearest, demand.weights * (extra < room), len(centers))
        margins += np.divide(level - gains, slopes, out=np.zeros(len(centers)), where=slopes > 0)
    multipliers = first + np.minimum(room, demand.weights * margins[nearest])
    return replace(blank_state(demand, centers), multipliers=np.clip(multipliers, 0, demand.caps))


def blank_state(demand: Demand, centers: Floats) -> DualState:
    """Start with no multipliers, and the given centres as the pool."""
    sites = demand.to_sites(centers)
    return DualState(
        regions=Regions.none(sites.shape[1]),
        multipliers=np.zeros(demand.n),
        bonuses=np.empty(0),
        sites=sites,
        openings=np.ones(len(sites)),
        smoothing=FIRST_SMOOTHING,
        proof=Proof(np.zeros(demand.n), np.empty(0), 0.0),
        strides=np.ones(demand.n),
    )


def improve(
    demand: Demand, state: DualState, cost: float, finest: float, run: Run, steps: int = STEPS
) -> DualState:
    """Do one round. `cost` sets the scale, and the smoothing never falls below `finest`."""
    n, regions = demand.n, state.regions
    smoothing = max(state.smoothing * COOLING, finest) if state.calm else state.smoothing
    temperature = smoothing * cost / (2 * demand.free)
    start = np.concatenate([state.multipliers, state.bonuses])
    room, widths = _room_and_widths(demand, state, cost, smoothing, temperature)
    least = np.append(np.zeros(n), np.where(regions.signs > 0, 0, -np.inf))
    most = np.append(demand.caps, np.where(regions.signs > 0, np.inf, 0))
    low, high = np.maximum(start - room, least), np.minimum(start + room, most)
    targets = np.append(np.ones(n), regions.counts)

    limits = (high + widths)[:n] if steps else state.multipliers
    reach = Reach.within(demand, state.sites, limits, run)
    if run.stop_reason():
        return state
    sites = state.sites[: len(reach)]
    inside = membership(sites, regions.low, regions.high)
    pairs = (reach.starts, reach.members, reach.costs)
    dual = SmoothedDual(*pairs, inside, targets, widths, temperature, float(demand.free))
    ascent = ascend(dual, start, low, high, steps, run)

    multipliers, bonuses = ascent.variables[:n], ascent.variables[n:]
    gains = reach.gains(multipliers) + inside @ bonuses
    moved, gradient = ascent.variables, ascent.gradient
    pressed = np.where(gradient > 0, moved >= start + room, moved <= start - room)
    is_pressed = np.abs(gradient[pressed]) @ room[pressed] > 0.2 * smoothing * cost
    known, tolerance = gains.max(), max(PRICING_TOLERANCE * temperature, demand.blur)
    surprising = known + SURPRISE * temperature

    finds, proof = Finds(sites[:0], gains[:0], gains[:0]), state.proof
    climbs = sites.shape[1] >= CLIMBING_AXES
    if climbs:
        starts = _climbing_starts(demand, sites[np.argsort(-gains, kind="stable")], state.rounds)
        finds = climb(demand, multipliers, regions, bonuses, starts, run)
    highest = finds.gains.max(initial=known)
    if not (climbs and steps and (is_pressed or highest >= surprising)):
        thorough = steps > 0 and not climbs
        prices = price(demand, multipliers, regions, bonuses, highest, tolerance, thorough, run)
        if prices is None:
            return state
        # The extra tenth of the tolerance lets a checker with other cells finish too.
        ceiling = max(prices[0], highest) + tolerance / 10
        proof = _proof(demand, regions, multipliers, bonuses, ceiling)
        finds = finds.joined(prices[1])
    is_surprised = finds.gains.max(initial=known) >= surprising

    stretch = np.where(pressed & (np.abs(gradient) > 0.05), 2, 0.5)
    # Highest first, since a pool that outgrows its memory loses its last sites.
    kept = np.argsort(-gains, kind="stable")[: 100 * demand.free + 400]
    kept = kept[(gains[kept] > known - DROP * temperature) | (ascent.openings[kept] > 1e-4)]
    added = spread_out(demand, finds, 6 * demand.free + 20, run)
    return replace(
        state,
        multipliers=multipliers,
        bonuses=bonuses,
        sites=np.vstack([added, sites[kept]]),
        openings=np.append(np.zeros(len(added)), ascent.openings[kept]),
        smoothing=smoothing,
        proof=proof if proof.bound > state.proof.bound else state.proof,
        strides=np.clip(state.strides * stretch, 1, 1e4),
        calm=steps > 0 and not is_surprised and not is_pressed,
        rounds=state.rounds + 1,
        coarser_bound=state.proof.bound if state.calm else state.coarser_bound,
    )


def _climbing_starts(demand: Demand, ranked: Floats, seed: int) -> Floats:
    """Return the pool's highest sites, and random places among the points near them."""
    rng = np.random.default_rng(seed)
    top = ranked[: 10 * demand.free + 50]
    points = demand.points[rng.integers(demand.n, size=2 * len(top))]
    nearest = top[KDTree(top).query(points)[1]]
    return np.vstack([top, points + rng.random((len(points), 1)) * (nearest - points)])


def _proof(
    demand: Demand, regions: Regions, multipliers: Floats, bonuses: Floats, ceiling: float
) -> Proof:
    """Return the Lagrangian bound, rounded down. No multiplier may exceed its cap."""
    terms = np.concatenate([multipliers, bonuses * regions.counts, [-demand.free * ceiling]])
    bound = terms.sum() - rounding(len(terms)) * np.abs(terms).sum()
    return Proof(multipliers, bonuses, float(bound))


def _room_and_widths(
    demand: Demand, state: DualState, cost: float, smoothing: float, temperature: float
) -> tuple[Floats, Floats]:
    """Return how far each multiplier and bonus may move in a round, and its hinge's half-width."""
    regions = len(state.bonuses)
    floor = 0.1 * np.minimum(demand.weights * (cost / demand.weights.sum()), cost / demand.n)
    scales = np.maximum(state.multipliers, floor)
    hinge = min(0.15, 0.35 * math.sqrt(smoothing), 15 * smoothing)
    shares = np.minimum(0.7 * math.sqrt(smoothing) * state.strides, 0.5)
    room = shares * np.append(scales, np.full(regions, cost / demand.free))
    return room, np.append(hinge * scales, np.full(regions, 4 * temperature))
