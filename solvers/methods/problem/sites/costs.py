"""What each point costs at each site: the questions that a kernel may ask of any source of pairs.

The source is chosen when a kernel is compiled, so a run compiles only the one that it uses.

    cheap_points(costs, scan, site)   lists in the scan the points that cost less than their offer
                                      at the site, and returns their number
    update_radii(costs, scan)         prepares a scan for that; lowering an offer needs no update
    pair_cost(costs, site, point)     is infinite if the site cannot serve the point
    sites_of(costs, point, among)     holds each of the sites `among` that can serve the point,
                                      and perhaps other sites
    points_of(costs, site)            holds each point that the site can serve, and perhaps others
    is_sparse(costs)                  tells whether those two are short lists
    fill_floors(costs, members, shares, floors)
                                      may write into `floors`, which start at 0, what those shares
                                      of points cost at least at each site
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from mflp_models.distances import DistanceTable as InstanceTable
from mflp_models.geometry import EARTH_RADIUS, Floats, Indices, unit_vectors
from mflp_models.instance import Instance

from ..ordering import tree_order
from . import coordinates, dense, sparse
from .blocks import fill_radii
from .coordinates import Coordinates
from .dense import DenseTable
from .sparse import SparseTable, least_in_rows
from .trips import BLOCK, Scan, Trips
from .tuning import MOST_STORED_PAIRS, PAIRS_AT_ONCE

SiteCosts = Coordinates | DenseTable | SparseTable


def site_costs(instance: Instance) -> tuple[SiteCosts, Indices]:
    """Return an instance's pairs, with neighbouring points adjacent, and each point's row."""
    assert instance.sites is not None
    rates = np.add(*instance.center_rates(instance.sites, np.arange(instance.site_count)))
    trips, rows = Trips.of(instance.trip_cost, instance.weights, rates), np.arange(instance.n)
    if isinstance(table := instance.distance, InstanceTable):
        if not table.is_sparse:
            return DenseTable.of(trips, table.matrix), rows
        pairs = instance.site_pairs()
        rows = np.argsort(least_in_rows(pairs.indptr, pairs.indices, pairs.data), kind="stable")
        return SparseTable.of(trips.of_points(rows), pairs[rows]), rows
    points, sites, radius = instance.points, instance.sites, 0.0
    if instance.on_globe:
        points, sites = unit_vectors(points), unit_vectors(sites)
        radius = EARTH_RADIUS[instance.unit]
    rows = tree_order(points, BLOCK)
    costs = Coordinates.of(trips.of_points(rows), points[rows], sites, radius, instance.norm)
    is_slow = points.shape[1] > 2 or instance.norm != 2
    # Under another norm, only the instance itself gets the last bit that rounding magnifies.
    is_delicate = instance.norm != 2 and trips.is_rounded
    if is_delicate or (is_slow and instance.n * len(sites) <= MOST_STORED_PAIRS):
        return DenseTable.of(costs.trips, _measured(instance, rows), costs.blocks), rows
    return costs, rows


def _measured(instance: Instance, rows: Indices) -> Floats:
    table = np.empty((len(rows), instance.site_count), order="F")
    step = max(1, PAIRS_AT_ONCE // instance.site_count)
    for first in range(0, len(rows), step):
        table[first : first + step] = instance.site_distances(rows=rows[first : first + step])
    return table


def _by_source(
    of_coordinates: Callable[..., Any],
    of_dense: Callable[..., Any],
    of_sparse: Callable[..., Any],
    **options: bool,
) -> Callable[..., Any]:
    """Return a function for kernels, which is one of these by the type of its first argument."""

    def version(source: type) -> Callable[..., Any]:
        return {Coordinates: of_coordinates, DenseTable: of_dense, SparseTable: of_sparse}[source]

    def function(costs: SiteCosts, *arguments: Any) -> Any:
        return version(type(costs))(costs, *arguments)

    lean: Any = {"_nrt": False, "error_model": "numpy", "forceinline": True}
    lean |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    overload(function, jit_options=lean | options, strict=False)(
        lambda costs, *arguments: version(costs.instance_class)
    )
    return function


def _block_radii(costs: Coordinates | DenseTable, scan: Scan) -> None:
    fill_radii(costs.blocks, costs.trips, scan)


def _no_radii(costs: SparseTable, scan: Scan) -> None:
    pass


def _all_among(costs: SiteCosts, point: int, among: Indices) -> Indices:
    return among


def _all_points(costs: SiteCosts, site: int) -> range:
    return range(len(costs.trips.weights))


def _no_floors(costs: SiteCosts, members: Indices, shares: Floats, floors: Floats) -> None:
    pass


cheap_points = _by_source(
    coordinates.cheap_points, dense.cheap_points, sparse.cheap_points, forceinline=False
)
update_radii = _by_source(_block_radii, _block_radii, _no_radii)
pair_cost = _by_source(coordinates.pair_cost, dense.pair_cost, sparse.pair_cost)
# Numba lets a function return a slice only if it counts references.
sites_of = _by_source(_all_among, _all_among, sparse.sites_of, _nrt=True)
points_of = _by_source(_all_points, _all_points, sparse.points_of, _nrt=True)
is_sparse = _by_source(lambda costs: False, lambda costs: False, lambda costs: True)
fill_floors = _by_source(coordinates.fill_floors, _no_floors, _no_floors, forceinline=False)
