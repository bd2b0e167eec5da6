"""Made-up problems that need the same kernels as real ones."""

from typing import Any, NamedTuple

import numpy as np

from mflp_models.distances import DistanceTable
from mflp_models.instance import Instance
from mflp_models.pairs import has_sparse_table

_SIDE = 40.0  # of the cube that holds the points; in degrees, on the globe


class Kind(NamedTuple):
    """What decides which kernels a problem needs. It holds plain values, to pass as JSON."""

    dimension: int = 2
    on_globe: bool = False
    sites: str | None = None  # where their distances come from: "places", "dense" or "sparse"
    capacity: bool = False
    split: bool = False
    max_distance: bool = False
    objective: str = "total"
    norm: float = 2.0
    power: float = 1.0
    min_covered: bool = False
    min_load: bool = False
    suppliers: bool = False  # or, with a table, the handling costs that stand for them

    @classmethod
    def of(cls, instance: Instance) -> "Kind":
        """Return the kind of a real problem."""
        sites = "places" if instance.at_sites else None
        if isinstance(instance.distance, DistanceTable):
            sites = "sparse" if has_sparse_table(instance) else "dense"
        limits = instance.capacity is not None, instance.split, instance.max_distance is not None
        costs = instance.objective, instance.norm, instance.power
        has_rates = bool(instance.features & {"suppliers", "handling_cost"})
        uses = instance.min_covered is not None, instance.min_load is not None, has_rates
        return cls(min(instance.dimension, 4), instance.on_globe, sites, *limits, *costs, *uses)

    def sample(self, n: int, k: int) -> Instance:
        """Return a seeded problem of this kind. Its constraints can be met, but not for free."""
        rng = np.random.default_rng(0)
        points, weights = _SIDE * rng.random((n, self.dimension or 2)), rng.integers(1, 9, n)
        settings: dict[str, Any] = {"weights": weights, "split": self.split}
        settings |= {"objective": self.objective, "power": self.power}
        side = _SIDE * (100 if self.on_globe else 1)
        if self.objective in ("cover", "count") or self.min_covered:
            settings["radius"] = side * 0.6 / k**0.5
        if self.min_covered:
            settings["min_covered"] = 0.85
        if self.min_load:
            settings["min_load"] = float(np.floor(0.9 * weights.sum() / k))
        asked = None if self.objective == "count" else k
        if self.capacity:
            settings["capacity"] = float(np.ceil(1.05 * weights.sum() / k))
        if self.max_distance:
            settings["max_distance"] = side * 0.6
        if self.sites in ("dense", "sparse"):
            from scipy.sparse import csr_array

            table = 1 + np.linalg.norm(points[:, None] - points, axis=2)
            if self.sites == "sparse":
                table = csr_array(np.where(table < 0.7 * _SIDE, table, 0))
            settings["handling_cost"] = rng.random(n) if self.suppliers else None
            return Instance.from_distances(table, asked, **settings)
        metric = "great-circle" if self.on_globe else "euclidean"
        settings["norm"] = self.norm
        if self.suppliers:
            settings |= {"suppliers": points[:2], "inbound_rate": 0.4}
        return Instance(points, asked, metric=metric, sites=self.sites and "points", **settings)
