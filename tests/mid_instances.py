"""Seeded instances of 300 to 3,000 points, on which faults show that tiny ones hide.

A case takes one of `LAYOUTS`, one of `SPACES` and one of `PROBLEMS`. To test a new setting, write
a function that adds it to a `Draft`, and list it in `PROBLEMS`, alone and beside others.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.cluster.vq import kmeans2

from mflp_models import Instance

EARTH_RADIUS = 6371.0088  # km


def clustered(rng, n):
    towns = rng.random((rng.integers(3, 15), 2))
    shares = rng.dirichlet(np.ones(len(towns)))
    return towns[rng.choice(len(towns), n, p=shares)] + rng.normal(0, 0.02, (n, 2))


def gridded(rng, n):
    """Nodes of a grid, or of a few blocks far apart, where many distances tie."""
    side, blocks = int(np.sqrt(n)) + 1, rng.choice([1, 2, 4])
    nodes = np.column_stack(np.divmod(np.arange(n), side))
    return (nodes + side * (blocks * nodes // side)) / (side * blocks + side)


def collinear(rng, n):
    along = rng.integers(0, n, n) / n if rng.random() < 0.5 else rng.random(n) ** 2
    return np.outer(along, [(1, 0), (1, 1), (0.6, 0.8)][rng.integers(3)])


LAYOUTS = (clustered, gridded, collinear)
SPACES = ("plane",) * 3 + ("globe", "sites", "table", "sites on the globe")


def distances(first, second, on_globe, norm=2):
    """Return all distances between two sets of places, by the textbook formulas."""
    if not on_globe:
        return np.linalg.norm(first[:, None] - second, norm, axis=2)
    (lon, lat), (other_lon, other_lat) = np.radians(first).T[..., None], np.radians(second).T
    across = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.sin((lat - other_lat) / 2) ** 2 + across))


@dataclass
class Draft:
    """An instance in the making. `known` are k centres that a setting should leave feasible."""

    rng: np.random.Generator
    points: np.ndarray
    weights: np.ndarray
    known: np.ndarray  # k-means centres, or distinct sites near them
    sites: np.ndarray | None
    known_sites: np.ndarray | None
    on_globe: bool
    settings: dict = field(default_factory=dict)

    @property
    def loads(self):
        return self.settings.get("loads", self.weights)

    def distances_to(self, centers):
        return distances(self.points, centers, self.on_globe, self.settings.get("norm", 2))

    def rates_at(self, centers, sites):
        """Return what a unit of weight pays at each centre, besides its trip."""
        rates = np.zeros(len(centers))
        if "suppliers" in self.settings:
            ends = centers, self.settings["suppliers"]
            legs = distances(*ends, self.on_globe, self.settings.get("norm", 2))
            rates += self.settings["inbound_rate"] * legs.min(axis=1)
        return rates + (
            self.settings["handling_cost"][sites] if "handling_cost" in self.settings else 0
        )

    def known_trips(self):
        """Return each point's distance to the nearest known centre."""
        return self.distances_to(self.known).min(axis=1)


def capacities(draft, spare=None):
    """Equal capacities that leave little room, but enough for any packing that fills them."""
    spare = draft.rng.choice([0, 0.03, 0.1, 0.4]) if spare is None else spare
    mean, heaviest = draft.loads.sum() / len(draft.known), draft.loads.max()
    draft.settings["capacity"] = max(mean * (1 + spare), mean + heaviest)


def a_tenth_to_spare(draft):
    capacities(draft, 0.1)
    if draft.loads.min() == draft.loads.max():
        draft.settings["capacity"] = (draft.settings["capacity"] // draft.loads[0]) * draft.loads[0]


def unequal_capacities(draft):
    capacities(draft)
    size = len(draft.known if draft.sites is None else draft.sites)
    draft.settings["capacity"] *= draft.rng.choice([1, 1.3, 2], size)


def least_loads(draft):
    """Equal least loads up to the mean, but low enough for a packing that evens the loads out."""
    mean, heaviest = draft.loads.sum() / len(draft.known), draft.loads.max()
    most = mean if draft.settings.get("split") else max(mean - heaviest, 0)
    draft.settings["min_load"] = min(mean * draft.rng.choice([0.3, 0.7, 0.9, 1]), most)


def unequal_least_loads(draft):
    least_loads(draft)
    size = len(draft.known if draft.sites is None else draft.sites)
    draft.settings["min_load"] *= draft.rng.choice([0, 0.5, 1], size)


def suppliers(draft):
    """Suppliers on points or between them. From a rate of 1, a centre does best to stand on one."""
    rng, trip = draft.rng, draft.known_trips().mean()
    first, second = rng.choice(draft.points, (2, rng.choice([1, 2, 3, 20])))
    rate = rng.choice([0.1, 0.4, 0.9, 1.5]) * trip ** (draft.settings.get("power", 1) - 1)
    places = first + rng.choice([0, 0.4]) * (second - first)
    draft.settings |= {"suppliers": places, "inbound_rate": rate}


def handling(draft):
    if draft.sites is not None:
        trip = draft.known_trips().mean() ** draft.settings.get("power", 1)
        draft.settings["handling_cost"] = trip * draft.rng.random(len(draft.sites))


def own_loads(draft):
    draft.settings["loads"] = draft.rng.integers(0, 6, len(draft.points)).astype(float)


def split(draft):
    draft.settings["split"] = True


def limit(draft):
    draft.settings["max_distance"] = draft.known_trips().max() * draft.rng.choice([1.001, 1.1, 1.5])


def existing(draft, size=None):
    size = size or draft.rng.integers(1, len(draft.known))
    draft.settings["existing"] = (draft.known if draft.sites is None else draft.known_sites)[:size]


def all_existing(draft):
    existing(draft, len(draft.known))


def norm(draft):
    if not draft.on_globe:
        draft.settings["norm"] = draft.rng.choice([1, 1, 1.5, 3, np.inf])


def power(draft):
    draft.settings["power"] = draft.rng.choice([2, 2, 1.5, 3])


def unserved(draft):
    price = np.quantile(draft.known_trips(), 0.8) ** draft.settings.get("power", 1)
    each = draft.rng.choice([0.5, 1, 3, np.inf], len(draft.points))
    draft.settings["unserved_cost"] = price * (each if draft.rng.random() < 0.3 else 1)


def service_level(draft):
    trips = draft.known_trips()
    radius = draft.settings["radius"] = 1.001 * np.quantile(trips, 0.8)
    draft.settings["min_covered"] = 0.95 * np.average(trips <= radius, weights=draft.weights)


def cover(draft):
    draft.settings |= {"objective": "cover", "radius": 1.001 * np.median(draft.known_trips())}


def longest(draft):
    draft.settings["objective"] = "longest"


def count(draft):
    draft.settings |= {"objective": "count", "radius": 1.05 * draft.known_trips().max()}


PROBLEMS = (
    (all_existing, a_tenth_to_spare),
    (),
    (capacities,),
    (limit,),
    (capacities, split),
    (existing,),
    (capacities, limit),
    (all_existing, own_loads, unequal_capacities, split),
    (existing, own_loads, unequal_capacities),
    (existing, limit),
    (all_existing, a_tenth_to_spare, limit, split),
    (norm,),
    (power, existing),
    (unserved,),
    (norm, limit),
    (power, capacities, split),
    (unserved, capacities, limit),
    (norm, power, unserved, existing),
    (cover,),
    (cover, capacities, split),
    (service_level,),
    (longest,),
    (count,),
    (suppliers,),
    (least_loads,),
    (suppliers, handling, split, capacities, least_loads),
    (existing, own_loads, unequal_least_loads, suppliers),
    (limit, suppliers, handling),
    (capacities, least_loads),
    (norm, power, suppliers, unserved),
    (unserved, limit, least_loads, suppliers),
    (all_existing, limit, split, least_loads, handling),
    (split, service_level, suppliers, least_loads),
    (norm, unequal_capacities, unequal_least_loads),
)


def mid_instance(seed, most_points=3_000, most_centers=12):
    """Return an instance, and its `Draft`. Successive seeds go through the `PROBLEMS`."""
    rng = np.random.default_rng([17, seed])
    layout, space = LAYOUTS[rng.integers(len(LAYOUTS))], str(rng.choice(SPACES))
    n = int(300 * (most_points / 300) ** (rng.random() ** 2))
    k, points = int(rng.integers(2, most_centers + 1)), layout(rng, n)
    if on_globe := "globe" in space:
        points = points * rng.choice([0.01, 5, 60]) + [rng.uniform(-170, 100), rng.uniform(-60, 10)]
    else:
        points = (points + rng.choice([0, 0, 1e3])) * rng.choice([1e-6, 1, 1, 5e3, 1e9])
    weights = [np.ones(n), rng.integers(1, 10, n), rng.lognormal(size=n)][rng.integers(3)]
    weights = weights * rng.choice([1e-6, 1.0, 1.0, 1e9])

    first = rng.permutation(np.unique(points, axis=0))[:k]
    with warnings.catch_warnings(action="ignore"):  # A centre without points stays where it is.
        known, sites, known_sites = kmeans2(points, first, minit="matrix")[0], None, None
    if space not in ("plane", "globe"):
        others = rng.permutation(np.unique(points, axis=0))[: rng.integers(k, 5 * k)]
        sites, rows = np.unique(np.vstack([known, others]), axis=0, return_inverse=True)
        known_sites = rows.ravel()[:k]
    draft = Draft(rng, points, weights, known, sites, known_sites, on_globe)
    for add in PROBLEMS[seed % len(PROBLEMS)]:
        add(draft)

    settings = dict(draft.settings, name=f"{layout.__name__} {space} {seed}")
    k = None if settings.get("objective") == "count" else k
    if space == "table":
        if "suppliers" in settings:  # A table states the inbound leg as a cost of handling.
            settings["handling_cost"] = draft.rates_at(sites, slice(None))
        for name in ("norm", "suppliers", "inbound_rate"):
            settings.pop(name, None)
        return Instance.from_distances(draft.distances_to(sites), k, weights, **settings), draft
    if sites is not None and "existing" in settings:
        settings["existing"] = sites[settings["existing"]]
    metric = "great-circle" if on_globe else "euclidean"
    return Instance(points, k, weights, metric=metric, sites=sites, **settings), draft
