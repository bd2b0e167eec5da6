"""The `Instance` that states as much of a program as the library's methods can take."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mflp_models.formulations.flat_map import nearest_turn
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ...results.result import Result
from .program import SLACK, Program
from .recognition import Recognised


@dataclass(frozen=True, eq=False)
class Counterpart:
    """A relaxation of a program: the objective ≥ `factor` · its cost + `extra`·x + a constant.

    Attributes:
        labels: the label of each of the instance's centres or sites. It has fixed centres first,
            and lacks the sites that must stay closed.
        complete: whether it states all that the program's bounds say.
    """

    instance: Instance
    extra: Floats
    factor: float
    labels: Indices
    complete: bool
    label_count: int
    middle: Any = None  # on the globe, the longitude of the middle of each label's box

    @classmethod
    def of(cls, built: Instance, recognised: Recognised, for_a_bound: bool) -> "Counterpart":
        """Restate `built`, the model's instance with its present weights."""
        limits: dict[str, Any] = {"capacity": None, "split": False}
        if np.isfinite(recognised.capacities).any():
            limits["capacity"] = recognised.capacities
        if recognised.min_loads.any():
            limits["min_load"] = recognised.min_loads
        if limits["capacity"] is not None or "min_load" in limits:
            limits["split"] = recognised.program.split
            if built.loads is not built.weights or (recognised.loads != built.weights).any():
                limits["loads"] = recognised.loads
        if recognised.program.frame:
            return _anywhere(built, recognised.program, limits, for_a_bound)
        return _at_sites(built, recognised.program, limits)

    def start(self, centers: Floats | None) -> Any:
        """Convert a plan's centres to a `start` for `solve`."""
        instance = self.instance
        if centers is None:
            return None
        if not instance.at_sites:
            return centers[self.labels][len(instance.existing) :]
        sites = np.union1d(np.flatnonzero(centers[self.labels]), instance.existing_sites)
        return sites if len(sites) and instance.k in (None, len(sites)) else None

    def choice(self, result: Result) -> tuple[Floats, Floats]:
        """Return a result's shares and centres, as a plan has them."""
        if result.sites is None:
            back = np.argsort(self.labels)
            centers = result.centers[back]
            if self.instance.on_globe:
                centers = nearest_turn(centers, self.middle)
            return result.shares.toarray().T[back], centers
        shares, sites = np.zeros((self.label_count, self.instance.n)), self.labels[result.sites]
        shares[sites] = result.shares.toarray().T
        return shares, np.isin(np.arange(len(shares)), sites).astype(float)


def restated(instance: Instance, **changes: Any) -> Instance:
    """As `replace`, even if that leaves more new centres than points and no limit on loads.

    An `Instance` refuses that, so it gets a capacity that cannot bind.
    """
    existing, *limits = (
        changes.get(name, getattr(instance, name)) for name in ("existing", "capacity", "min_load")
    )
    is_crowded = not instance.at_sites and instance.most_centers - len(existing) > instance.n
    if is_crowded and all(limit is None for limit in limits):
        changes |= {"split": True, "loads": np.ones(instance.n), "capacity": instance.n}
    return instance.replace(**changes)


def _anywhere(
    built: Instance, program: Program, limits: dict[str, Any], for_a_bound: bool
) -> Counterpart:
    frame, distances = program.frame, program.columns.distances
    assert frame
    low, high = program.by_center(program.lower), program.by_center(program.upper)
    fixed = (low == high).all(axis=1)
    labels = np.argsort(~fixed, kind="stable")
    on_loads = [name for name in ("capacity", "min_load") if limits.get(name) is not None]
    limits |= {name: limits[name][labels] for name in on_loads}
    weights = program.cost[distances].clip(0) / frame.length
    # An objective that counts no distance keeps the built weights, which only guide the search.
    factor = (1 - frame.error) * weights.any()
    unchanged = not factor or np.allclose(weights, built.weights, 1e-14, 0)
    if not unchanged and on_loads:
        limits.setdefault("loads", built.weights)
    # The model may understate a distance, so it lets a point be slightly further than its limit.
    reach = program.limits * frame.length / (1 - frame.error * for_a_bound)
    if not frame.flat and built.max_distance is not None:
        reach = np.minimum(reach, built.max_distance)
    is_fed_alike = True
    if program.inbound is not None:  # An instance has one rate, so it gets the least.
        paying = weights > 0
        rates = program.inbound[paying] / frame.length / weights[paying]
        rate = float(rates.min()) if len(rates) else 0.0
        is_fed_alike = np.allclose(program.inbound / frame.length, rate * weights, 1e-14, 0)
        limits["inbound_rate"] = (
            built.inbound_rate if np.isclose(rate, built.inbound_rate, 1e-14, 0) else rate
        )
    instance = restated(
        built,
        weights=built.weights if unchanged else weights,
        existing=frame.unscaled(low)[fixed],
        max_distance=float(reach.max()),
        **limits,
    )
    extra = program.cost.copy()
    extra[distances] = extra[distances].clip(max=0)
    # A box that holds all the points and suppliers takes no good centre away.
    places = np.vstack([frame.points, frame.suppliers])
    around = (low <= places.min(axis=0) + SLACK) & (places.max(axis=0) - SLACK <= high)
    complete = program.allowed.all() and (reach == reach[0]).all() and around[~fixed].all()
    complete &= is_fed_alike
    middle = frame.unscaled((low + high) / 2)[:, :1]
    return Counterpart(instance, extra, float(factor), labels, bool(complete), len(labels), middle)


def _at_sites(built: Instance, program: Program, limits: dict[str, Any]) -> Counterpart:
    shares, places = program.columns.shares, program.columns.places
    costs = np.where(program.allowed, program.by_label(program.cost), np.inf)
    labels, forced = np.flatnonzero(program.upper[places]), np.flatnonzero(program.lower[places])
    fees = program.cost[places].clip(0)
    fees[forced] = 0
    least = costs.min(axis=0).clip(max=0)
    extra = program.cost.copy()
    extra[shares], extra[places] = np.tile(least, program.labels), extra[places] - fees

    table = built.site_distances().T
    usual = np.multiply(built.weights, table, out=table, where=np.isfinite(table))
    same_capacity = limits["capacity"] is None
    if built.capacity is not None:
        same_capacity = np.array_equal(limits["capacity"], built.capacity)
        same_capacity &= np.array_equal(limits.get("loads", built.weights), built.loads)
    if (
        len(labels) == program.labels
        and np.allclose(costs, usual, 1e-14, 0)
        and np.array_equal(fees, 0 * fees if built.opening_cost is None else built.opening_cost)
        and np.array_equal(forced, np.sort(built.existing_sites))
        and (same_capacity or not len(forced))
    ):
        instance = built if same_capacity else built.replace(**limits)
    else:
        if built.has_positions and built.sites is not None:
            metric = "great-circle" if built.on_globe else None
            limits |= {"points": built.points, "sites": built.sites[labels], "metric": metric}
        if limits["capacity"] is not None:
            limits["capacity"] = limits["capacity"][labels]
        instance = Instance.from_distances(
            (costs - least)[labels].T,
            built.k,
            existing=np.searchsorted(labels, forced),
            opening_cost=fees[labels] if fees.any() or built.k is None else None,
            name=built.name,
            **{"loads": built.weights} | limits,
        )
    return Counterpart(instance, extra, 1.0, labels, complete=True, label_count=program.labels)
