"""The search under a capacity, a limit, bonuses and barred rows, against a fine grid."""

import numpy as np
import pytest
from enumeration import distances, on_sphere

from mflp_solvers.checker.limited_ceiling import Center, stays_below

EXTENT = np.array([180.0, 90])
GRID = np.mgrid[-180:181:2, -90:91:2].reshape(2, -1).T.astype(float)
NEAREST_NODE = 2 * 2**0.5  # No place is further from a node on its own side of every box.


def gains(rows, center, globe, nearer=0.0):
    """Return the gain at each node, with every distance shortened by `nearer`."""
    points, (weights, multipliers, loads) = rows[:, :2], rows[:, 2:].T
    if globe:
        apart = np.degrees(distances(on_sphere(GRID)[:, None], on_sphere(points), True))
    else:
        apart = distances(GRID[:, None], points, False)
    apart = np.maximum(apart - nearer, 0)
    profits = np.maximum(multipliers - weights * apart, 0) * (apart <= center.limit)
    inside = ((center.boxes[:, 0] <= GRID[:, None]) & (GRID[:, None] < center.boxes[:, 1])).all(2)
    for box, row in enumerate(center.barred_rows):
        if row >= 0:
            profits[inside[:, box] == center.barred_inside[box], row] = 0
    order = np.argsort(-profits / (loads + 1e-30), axis=1)
    before = np.cumsum(loads[order], axis=1) - loads[order]
    shares = np.clip((center.capacity - before) / (loads[order] + 1e-30), loads[order] == 0, 1)
    return (np.take_along_axis(profits, order, 1) * shares).sum(axis=1) + inside @ center.duals


@pytest.mark.parametrize("globe", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_the_search_agrees_with_a_fine_grid(seed, globe):
    rng, n = np.random.default_rng(seed), 14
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

    def doubt(ceiling):
        return stays_below(rows, np.degrees(1.0) if globe else None, center, ceiling, 1e-6)

    assert "gain more" in doubt(gains(rows, center, globe).max() - 1e-7)
    assert doubt(gains(rows, center, globe, NEAREST_NODE).max() + 1e-5) == ""
