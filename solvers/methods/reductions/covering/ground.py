"""What the search for covers asks of the places where centres may stand."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ....core.run import Run

Centers = NDArray[Any]  # sites' indices or positions; in a solution, the existing ones come first

ALL = slice(None)
MOST_PAIRS = 30_000_000  # of a witness and a place that covers it


class Candidates(NamedTuple):
    """Places, and for each the *group* of witnesses that it covers."""

    places: Centers
    groups: csr_array


class Ground(Protocol):
    """Candidate sites, or all of space. A *reach* is a distance, with any tolerance included."""

    instance: Instance
    existing: Centers
    lists_every_group: bool  # whether `every_group` can be asked

    def nearest(self, centers: Centers, rows: Any = ALL) -> tuple[Indices, Floats]:
        """Return each point's nearest centre and its distance, infinite if none can serve it."""

    def beside(self, rows: Indices) -> Centers:
        """Return the nearest place to each of these points."""

    def next_distance(self, reach: float, rows: Indices) -> float:
        """Return the least distance above `reach` that any of these points can have."""

    def middles(self, centers: Centers, clusters: list[Indices], run: Run) -> Centers:
        """Return for each cluster of points a place whose longest trip is no longer, and short."""

    def candidates(self, rows: Indices, reach: float, held: Centers) -> Candidates | None:
        """Return the places `held` and then others worth trying; None if there are too many."""

    def every_group(self, rows: Indices, reach: float) -> tuple[Candidates, float] | None:
        """Return groups, and a radius of at least `reach`; None if there are too many.

        The witnesses that are nearer than that radius to any one place lie in one of the groups.
        """


def members_of(labels: Indices, centers: Indices) -> list[Indices]:
    """Return the points that have each of these labels."""
    order = np.argsort(labels, kind="stable")
    ends = np.searchsorted(labels[order], [centers, centers + 1])
    return [order[first:end] for first, end in ends.T]


def furthest_of_each(labels: Indices, distances: Floats, rows: Indices) -> Indices:
    """Return, of these points, the one of each label that is furthest from its centre."""
    rows = rows[np.argsort(-distances[rows], kind="stable")]
    return rows[np.unique(labels[rows], return_index=True)[1]]


def padded(instance: Instance, centers: Centers, k: int) -> Centers:
    """Return k centres: these, and then other sites or, without sites, points."""
    spare: Centers
    if instance.at_sites:
        spare = np.setdiff1d(np.arange(instance.site_count), centers)[: k - len(centers)]
    else:
        spare = instance.points[np.arange(k - len(centers)) % instance.n]
    return np.concatenate([centers, spare])


def centers_of(instance: Instance, positions: Floats | None, sites: Indices | None) -> Any:
    """Return whichever of the two names the centres of this instance."""
    return sites if instance.at_sites else positions


def located(instance: Instance, centers: Centers) -> tuple[Floats, Indices | None]:
    """Return the centres' positions, and their sites if there are any."""
    return (centers, None) if instance.sites is None else (instance.sites[centers], centers)
