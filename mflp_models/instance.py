"""A validated, immutable statement of the problem."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import identity
from .arguments import add_distances, check_arguments, unlabel
from .costs import TripCost
from .distances import Distance, DistanceTable, Globe, Space
from .errors import InputError, warn_of
from .features import PLAIN, Features, features_of
from .geometry import Floats, Indices
from .siting import find_sites

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Family = Literal["plain", "constrained", "sites"]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Demand points, the number of centres to serve them, and any constraints.

    Args:
        points: (n, dimension) coordinates; longitude then latitude, in degrees, on the globe.
            The columns of a data frame, or the attributes of a NetworkX graph's nodes, are
            recognised as `read_instance` recognises them.
        k: the number of centres, existing ones included. With `opening_cost`, None leaves it free.
            With the objective "count" it must be None.
        weights: (n,) non-negative demands, or the name of their column; 1 each by default.
        existing: centres that stay where they are. They come first in every solution.
        metric: "euclidean" (the default) or "great-circle".
        unit: "km" or "miles", for great-circle distances.
        sites: the only places where centres may stand, read as points are; or "points".
        opening_cost: with sites, one number or one for each. Existing centres cost nothing.
        rounding: with sites, "down" or "nearest" makes each distance a whole number.
        capacity: one number; or one for each centre, existing ones first; or one for each site.
        loads: (n,) what each point takes of a capacity; its weight by default.
        split: whether several centres may share a point.
        max_distance: no point is served from further away.
        objective: what to minimise: "total", the cost of trips, openings and unserved points;
            "cover", the weight that is not covered; "longest", the longest trip; or "count", the
            number of centres.
        radius: a point is covered within this distance of its centre.
        min_covered: the share of the weight that must be covered, from 0 to 1.
        unserved_cost: lets points be left out, at this cost for each unit of weight: one number,
            or one for each point. Infinity means that a point must be served.
        norm: in flat space, the p of the ℓp distance: from 1 (rectilinear) up, or infinity.
        power: a trip costs weight × distance ** power; from 1 up, or at sites above 0.
        min_load: what each open centre must carry at least; given as `capacity` is.
        suppliers: places, read as sites are. Each centre is fed from its nearest.
        inbound_rate: a unit of weight also pays this × the distance from supplier to centre.
        handling_cost: with sites, what a unit of weight pays at one: a number, or one for each.
        names, existing_names, site_names, supplier_names: a label for each of these.
        axes: a label for each coordinate.
        name: a label for the instance.
        crs: the name of the positions' coordinate system.
        notes, warnings: what the reader decided, and what it may have got wrong.
        reading: the arguments of `read_instance` that read the same data again.
        skipped_rows: the input's rows, from 0, that were left out as incomplete.
        origin, table, supplier_distances: set by the readers, `from_distances` and `from_network`.

    Attributes:
        Each argument, with arrays as read-only copies. `capacity` has an entry for each site, or
        without sites for each centre. An existing centre that stands at no site is added to the
        end of `sites`, and `existing_sites` holds the indices of all existing centres. `metric`
        may also be "table" or "network"; positions then only draw the map, and may have no columns.

    Example:
        >>> Instance([[0, 0], [4, 0], [0, 3]], k=2, weights=[5, 1, 1], capacity=6).n
        3
    """

    points: Floats
    k: int | None
    weights: Floats
    existing: Floats
    metric: str
    unit: str
    sites: Floats | None
    opening_cost: Floats | None
    rounding: str | None
    capacity: Floats | None
    split: bool
    max_distance: float | None
    objective: str
    radius: float | None
    min_covered: float | None
    unserved_cost: Floats | None
    norm: float
    power: float
    min_load: Floats | None
    suppliers: Floats | None
    inbound_rate: float
    handling_cost: Floats | None
    supplier_names: tuple[str, ...] | None
    supplier_distances: Floats | None  # on a network, from each supplier to each site
    names: tuple[str, ...] | None
    existing_names: tuple[str, ...] | None
    site_names: tuple[str, ...] | None
    axes: tuple[str, ...]
    name: str
    crs: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    reading: Mapping[str, Any]
    origin: Any
    skipped_rows: tuple[int, ...]
    loads: Floats = field(init=False)
    existing_sites: Indices = field(init=False)
    space: Space | None = field(init=False)  # the geometry of the positions
    distance: Distance = field(init=False)  # what costs are measured by
    trip_cost: TripCost = field(init=False)
    _arguments: Mapping[str, Any] = field(init=False)  # checked, but not spread over k or sites

    def __init__(
        self,
        points: Any,
        k: int | None,
        weights: Any = None,
        *,
        existing: Any = None,
        metric: str | None = None,
        unit: str = "km",
        sites: Any = None,
        opening_cost: Any = None,
        rounding: str | None = None,
        capacity: Any = None,
        loads: Any = None,
        split: bool = False,
        max_distance: float | None = None,
        objective: str = "total",
        radius: float | None = None,
        min_covered: float | None = None,
        unserved_cost: Any = None,
        norm: float = 2,
        power: float = 1,
        min_load: Any = None,
        suppliers: Any = None,
        inbound_rate: float = 1,
        handling_cost: Any = None,
        supplier_names: Iterable[Any] | None = None,
        names: Iterable[Any] | None = None,
        existing_names: Iterable[Any] | None = None,
        site_names: Iterable[Any] | None = None,
        axes: Iterable[str] | None = None,
        name: str = "instance",
        crs: str | None = None,
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
        reading: Mapping[str, Any] | None = None,
        origin: Any = None,
        skipped_rows: tuple[int, ...] = (),
        table: DistanceTable | None = None,
        supplier_distances: Any = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name != "self"}
        doubts = unlabel(given)
        derived = check_arguments(given)
        warn_of(doubts)
        for attribute, value in (given | derived | {"_arguments": given}).items():
            if attribute != "table":
                object.__setattr__(self, attribute, value)

    @classmethod
    def from_distances(
        cls, table: Any, k: int | None, weights: Any = None, **arguments: Any
    ) -> "Instance":
        """State a problem by the distance from each site to each point.

        Args:
            table: (points, sites) distances, infinite where a site cannot serve a point. A frame
                names the points by its index or first column, and the sites by its columns; or it
                is long, with a row of point, site and distance for each pair that can serve. In
                a SciPy sparse array a missing pair cannot serve, and a stored zero is a distance.
            k, weights, arguments: as for `Instance`. `points` and `sites` are matched to the
                table by name, and give positions for the map. `existing` lists sites by name or
                index. `length`, `pairs`, `rows` and `no_route` are as for `read_instance`.

        Example:
            >>> Instance.from_distances([[0, 4], [3, 1], [9, 2]], k=1).metric
            'table'
        """
        roles = {
            name: arguments.pop(name, None) for name in ("length", "pairs", "rows", "no_route")
        }
        arguments["weights"] = weights
        warn_of(add_distances(arguments, distances=table, **roles))
        return cls(k=k, **arguments)

    @classmethod
    def from_network(
        cls,
        graph: Any,
        k: int | None,
        weights: Any = None,
        points: Any = None,
        sites: Any = None,
        length: str = "length",
        direction: str = "from-site",
        **arguments: Any,
    ) -> "Instance":
        """State a problem by the shortest paths in a network.

        Args:
            graph: a NetworkX graph of any kind, or an edge list of node, node and length.
            points, sites: nodes' ids, or positions, which count from their nearest nodes. By
                default every node is one, in the graph's order. `existing` is given alike.
            length: the edges' attribute that holds their length.
            direction: "from-site", "to-site" or "round-trip".
            k, weights, arguments: as for `Instance`. Weights may also be a dictionary by node,
                or the name of the nodes' attribute. `ends`, `directed` and `no_route` are as for
                `read_instance`.

        Example:
            >>> Instance.from_network([("a", "b", 2), ("b", "c", 3)], k=1).site_distances()[0]
            array([0., 2., 5.])
        """
        arguments |= {"weights": weights, "points": points, "sites": sites}
        roles = {name: arguments.pop(name, None) for name in ("ends", "directed", "no_route")}
        roles |= {"length": length, "direction": direction}
        warn_of(add_distances(arguments, network=graph, **roles))
        return cls(k=k, **arguments)

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.points)

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point; 0 without positions."""
        return self.points.shape[1]

    @property
    def has_positions(self) -> bool:
        """Whether the points and sites can be drawn."""
        return self.space is not None

    @property
    def on_globe(self) -> bool:
        """Whether the positions are longitudes and latitudes on the globe."""
        return isinstance(self.space, Globe)

    @property
    def at_sites(self) -> bool:
        """Whether centres may stand only at candidate sites."""
        return self.sites is not None

    @property
    def site_count(self) -> int:
        """The number of sites; 0 where centres may stand anywhere."""
        return 0 if self.sites is None else len(self.sites)

    @property
    def geometry(self) -> Space:
        """What measures between any two positions. A table or a network has no such thing."""
        if isinstance(self.distance, DistanceTable):
            raise InputError(f"a {self.metric} gives distances only from its sites")
        return self.distance

    @property
    def most_centers(self) -> int:
        """k or, where that is free, a number of centres that no best solution exceeds."""
        if self.k or self.at_sites:
            return self.k or self.site_count
        needed = self.n
        if self.split and self.capacity is not None and self.capacity[-1] > 0:
            needed = int(np.maximum(np.ceil(self.loads / self.capacity[-1]), 1).sum())
        return len(self.existing) + needed

    def capacities_of(self, count: int, sites: Indices | None) -> Floats | None:
        """Return the capacities of so many centres, which with sites stand at those."""
        return self._of_centers(self.capacity, count, sites)

    def min_loads_of(self, count: int, sites: Indices | None) -> Floats | None:
        """Return the least loads of so many centres, which with sites stand at those."""
        return self._of_centers(self.min_load, count, sites)

    def _of_centers(
        self, amounts: Floats | None, count: int, sites: Indices | None
    ) -> Floats | None:
        if amounts is None or sites is not None:
            return None if amounts is None else amounts[sites]
        if self.k is None:
            return amounts[np.minimum(np.arange(count), len(self.existing))]
        return amounts

    def inbound_legs(self, centers: Floats, sites: Indices | None) -> tuple[Indices, Floats]:
        """Return each centre's nearest supplier, and the distance from it. There must be some."""
        assert self.suppliers is not None
        if self.supplier_distances is None:
            return self.geometry.nearest(centers, self.suppliers)
        paths = self.supplier_distances[:, sites]
        return paths.argmin(axis=0), paths.min(axis=0)

    def center_rates(self, centers: Floats, sites: Indices | None) -> tuple[Floats, Floats]:
        """Return what a unit of weight pays at each centre: for the inbound leg, and for handling.

        A site that no supplier reaches has an infinite rate, and can serve nothing.
        """
        inbound = handling = np.zeros(len(centers))
        if self.suppliers is not None:
            legs = self.inbound_legs(centers, sites)[1]
            inbound = np.where(
                np.isinf(legs), np.inf, self.inbound_rate * np.nan_to_num(legs, posinf=0)
            )
        if self.handling_cost is not None:
            handling = self.handling_cost[sites]
        return inbound, handling

    @property
    def must_cover_all(self) -> bool:
        """Whether every point, also one of no weight, must be within `radius` of its centre."""
        return self.objective == "count" and self.radius is not None and self.min_covered is None

    @property
    def uncovered_are_free(self) -> bool:
        """Whether a point that is not covered needs no service, and so takes no capacity.

        With `max_distance`, it must still have a centre that near.
        """
        return self.objective == "cover" or (
            self.objective == "count" and self.min_covered is not None
        )

    @cached_property
    def leave_out_costs(self) -> Floats:
        """The cost of leaving out a unit of each point's weight; infinite if it must be served."""
        if self.unserved_cost is not None:
            return self.unserved_cost
        price = float(self.objective == "cover") if self.uncovered_are_free else np.inf
        return np.broadcast_to(price, self.n)

    @property
    def gap_scale(self) -> float | None:
        """Under the objective "cover", the total weight, from which its gap is measured."""
        return float(self.weights.sum()) if self.objective == "cover" else None

    @property
    def sites_are_points(self) -> bool:
        """Whether the sites stand just where the points do, but for existing centres."""
        if self.sites is None or not self.has_positions:
            return False
        few = self.site_count <= self.n + len(self.existing)
        return few and np.array_equal(self.sites[: self.n], self.points)

    @property
    def distance_unit(self) -> str:
        """The unit of a distance, which is known only along great circles."""
        return self.distance.unit if isinstance(self.distance, Globe) else ""

    @cached_property
    def features(self) -> Features:
        """The names of all that the problem uses, such as "capacity" or "globe"."""
        return features_of(self)

    @property
    def family(self) -> Family:
        """A coarse summary of the features. No proof may rest on it, since it hides new ones."""
        if self.at_sites:
            return "sites"
        return "plain" if self.features <= PLAIN else "constrained"

    @property
    def format_version(self) -> int:
        """The least version of a stored record that can state this problem."""
        return identity.format_version(self)

    def replace(self, **changes: Any) -> "Instance":
        """Return a validated copy with some arguments changed, as in `replace(k=5)`."""
        if "existing" in changes:
            changes.setdefault("existing_names", None)  # They named other centres.
        if "suppliers" in changes:
            changes = {"supplier_names": None, "supplier_distances": None} | changes
        if "points" in changes and np.shape(changes["points"])[:1] != (self.n,):
            changes = {"origin": None, "skipped_rows": ()} | changes  # They were other rows'.
        if "sites" in changes and not isinstance(self.distance, DistanceTable):
            changes.setdefault("site_names", None)
        return Instance(**{**self._arguments, **changes})

    def fingerprint(self) -> str:
        """Return a SHA-256 digest of the points, the weights, and any sites and constraints."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        return identity.fingerprint(self, identity.is_digested_by_pairs(self))

    def description(self, like: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return plain values that identify the problem but for k, and read its data again.

        To compare it with a stored one, give that as `like`: a table may be held in another form.
        """
        by_pairs = identity.is_digested_by_pairs(self, like)
        is_usual = by_pairs == identity.is_digested_by_pairs(self)
        digest = self._fingerprint if is_usual else identity.fingerprint(self, by_pairs)
        return identity.description(self, by_pairs, digest)

    def as_described(self, description: Mapping[str, Any], k: int | None) -> "Instance":
        """Return these data with the measure and existing centres of a stored `description`."""
        changes = {"existing_names": description.get("existing_names")}
        changes["k"] = None if description.get("free_k") else k
        if isinstance(self.distance, DistanceTable):
            return self.replace(existing=description.get("existing_sites"), **changes)
        stated = {name: description[name] for name in ("existing", "metric", "unit")}
        return self.replace(**stated, **changes)

    def find_sites(self, given: Any, what: str) -> Indices:
        """Return the indices of sites given by name, index or position."""
        if self.sites is None:
            raise InputError(f"{what} lists sites, but the instance has none")
        return find_sites(given, self.sites, self.site_names, what)

    def site_distances(self, sites: Any = None, rows: Any = None) -> Floats:
        """Return (rows, sites) distances, all by default; infinite where a site cannot serve."""
        every_site = np.arange(self.site_count)
        columns = every_site if sites is None else every_site[sites]
        chosen = np.arange(self.n) if rows is None else np.arange(self.n)[rows]
        return self._to_sites(chosen[:, None], columns[None, :])

    def site_pairs(self, most: float = np.inf) -> "csr_array":
        """Return the (points, sites) distances of the pairs that can serve, as a sparse array.

        A stored zero is a distance. Raises `TooManyPairs` as soon as there are more than `most`.
        """
        from .pairs import serving_pairs

        return serving_pairs(self, most)

    def served_distances(
        self, rows: Indices, columns: Indices, centers: Floats, sites: Indices | None
    ) -> Floats:
        """Return the distance from each of the points `rows` to the centre in `columns`."""
        if sites is None:
            return self.geometry.between(self.points[rows], centers[columns])
        return self._to_sites(rows, sites[columns])

    def _to_sites(self, rows: Indices, columns: Indices) -> Floats:
        places = self.points[:0] if self.sites is None else self.sites
        return self.trip_cost.counted(self.distance.to_sites(self.points, places, rows, columns))

    def __repr__(self) -> str:
        more = {"existing": len(self.existing), "sites": self.site_count}
        counts = "".join(f", {name}={count}" for name, count in more.items() if count)
        return (
            f"Instance({self.name!r}, n={self.n}, dimension={self.dimension}, k={self.k}, "
            f"metric={self.metric!r}{counts})"
        )
