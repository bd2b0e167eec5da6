"""The search under a capacity, a limit, bonuses and barred rows, against a fine grid."""

import numpy as np
import pytest
from enumeration import distances, on_sphere

from mflp_solvers.checker.cell_gain import Center, Charges
from mflp_solvers.checker.limited_ceiling import stays_below

EXTENT = np.array([180.0, 90])
GRID = np.mgrid[-180:181:2, -90:91:2].reshape(2, -1).T.astype(float)
NEAREST_NODE = 2 * 2**0.5  # No place is further from a node on its own side of every box.


def gains(rows, center, globe, charges=None, nearer=0.0):
    """Return the gain at each node, with every distance shortened by `nearer`."""

    def distances_to(places):
        if globe:
            apart = np.degrees(distances(on_sphere(GRID)[:, None], on_sphere(places), True))
        else:
            apart = distances(GRID[:, None], places, False)
        return np.maximum(apart - nearer, 0)

    apart, (weights, multipliers, loads) = distances_to(rows[:, :2]), rows[:, 2:].T
    profits, serves = multipliers - weights * apart, apart <= center.limit
    if charges is not None:
        legs = (distances_to(charges.suppliers[:, :2]) * charges.suppliers[:, 2]).min(axis=1)
        profits -= weights * legs[:, None] + charges.fines * (apart > charges.radius)
    inside = ((center.boxes[:, 0] <= GRID[:, None]) & (GRID[:, None] < center.boxes[:, 1])).all(2)
    for box, row in enumerate(center.barred_rows):
        if row >= 0:
            serves[inside[:, box] == center.barred_inside[box], row] = False
    knapsack = best_subset if center.whole else best_shares
    return knapsack(profits * serves, loads * serves, center) + inside @ center.duals


def best_shares(profits, loads, center):
    order = np.argsort(-profits / (loads + 1e-30), axis=1)
    profits, loads = np.take_along_axis(profits, order, 1), np.take_along_axis(loads, order, 1)
    wanted = np.clip((loads * (profits > 0)).sum(axis=1), center.least_load, center.capacity)
    shares = np.clip((wanted[:, None] - np.cumsum(loads, axis=1) + loads) / (loads + 1e-30), 0, 1)
    gains = (profits * np.where(loads > 0, shares, profits > 0)).sum(axis=1)
    return np.where(loads.sum(axis=1) >= center.least_load, gains, -np.inf)


def best_subset(profits, loads, center):
    subsets = np.indices((2,) * loads.shape[1]).reshape(loads.shape[1], -1)
    fits = (center.least_load <= loads @ subsets) & (loads @ subsets <= center.capacity)
    return np.where(fits, profits @ subsets, -np.inf).max(axis=1)


def rows_and_center(rng, n, seed):
    points = np.vstack([-EXTENT, EXTENT, rng.uniform(-EXTENT, EXTENT, (n - 2, 2))])
    weights = rng.uniform(0.5, 2, n) * (rng.random(n) < 0.9)
    loads = [weights, np.ones(n), rng.integers(0, 4, n)][seed % 3]
    rows = np.column_stack([points, weights, (weights + 0.2) * rng.uniform(20, 200, n), loads])
    barred_rows = np.array([-1, -1, *rng.integers(n, size=3)])
    center = Center(
        capacity=rng.choice([np.inf, *(loads.sum() * rng.uniform(0.05, 0.5, 3))]),
        limit=rng.choice([np.inf, rng.uniform(20, 100)]),
        boxes=np.sort(rng.integers(-9, 9, (5, 2, 2)), axis=1) * EXTENT / 9 + 0.25,
        duals=rng.normal(size=5) * 40 * (barred_rows < 0),
        barred_rows=barred_rows,
        barred_inside=rng.random(5) < 0.5,
    )
    return rows, center


def assert_agrees_with_the_grid(rows, center, globe, charges=None):
    def doubt(ceiling):
        radius = np.degrees(1.0) if globe else None
        return stays_below(rows, radius, center, max(ceiling, -1e9), 1e-6, charges=charges)

    if (best := gains(rows, center, globe, charges).max()) > -np.inf:
        assert "gain more" in doubt(best - 1e-7)
    assert doubt(gains(rows, center, globe, charges, NEAREST_NODE).max() + 1e-5) == ""


@pytest.mark.parametrize("globe", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_the_search_agrees_with_a_fine_grid(seed, globe):
    assert_agrees_with_the_grid(*rows_and_center(np.random.default_rng(seed), 14, seed), globe)


@pytest.mark.parametrize("globe", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_so_it_does_with_suppliers_fines_and_a_least_load(seed, globe):
    rng, whole = np.random.default_rng(seed), seed % 4 == 0
    rows, center = rows_and_center(rng, 6 if whole else 14, seed)
    rows[:, 3] -= rng.choice([0, 100, 300])
    least = min(center.capacity, rows[:, 4].sum() / 2) * rng.choice([0, 0.51, 0.93, 0.99])
    places = rng.uniform(-EXTENT, EXTENT, (rng.integers(1, 4), 2))
    suppliers = np.column_stack([places, np.tile([rng.choice([0.3, 1.5]), 0], (len(places), 1))])
    charges = Charges(suppliers, rng.uniform(20, 80), rows[:, 2] * rng.choice([0, 50]))
    assert_agrees_with_the_grid(
        rows, center._replace(least_load=least, whole=whole), globe, charges
    )
