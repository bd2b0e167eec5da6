"""A validated, immutable statement of the problem."""

import dataclasses
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .arrays import as_coordinates, as_weights, check_on_globe, default_axes, is_labelled
from .errors import InputError
from .geometry import EARTH_RADIUS, METRICS, Floats


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Demand points and the number of centres to serve them.

    Args:
        points: n rows of coordinates; longitude then latitude, in degrees, on the globe.
            The columns of a data frame, or the attributes of a NetworkX graph's nodes, are
            recognised as `read_instance` recognises them.
        k: the number of centres, existing ones included.
        weights: n non-negative demands, or the name of their column; 1 each by default.
        existing: centres that stay where they are. They come first in every solution.
        metric: "euclidean" (the default) or "great-circle".
        unit: "km" or "miles", for great-circle distances.
        names: a label for each point.
        existing_names: a label for each existing centre.
        axes: a label for each coordinate.
        name: a label for the instance.
        notes: what the reader decided, for the user to see.
        reading: the arguments of `read_instance` that read the same data again.

    The arrays are read-only copies, so the caller's are never changed.
    """

    points: Floats
    k: int
    weights: Floats
    existing: Floats
    metric: str
    unit: str
    names: tuple[str, ...] | None
    existing_names: tuple[str, ...] | None
    axes: tuple[str, ...]
    name: str
    notes: tuple[str, ...]
    reading: Mapping[str, Any]

    def __init__(
        self,
        points: Any,
        k: int,
        weights: Any = None,
        *,
        existing: Any = None,
        metric: str | None = None,
        unit: str = "km",
        names: Iterable[Any] | None = None,
        existing_names: Iterable[Any] | None = None,
        axes: Iterable[str] | None = None,
        name: str = "instance",
        notes: Iterable[str] = (),
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        if is_labelled(points):
            from .parsing.labelled import read_labelled
            from .parsing.options import ReadingOptions

            column, given = (weights, None) if isinstance(weights, str) else (None, weights)
            options = ReadingOptions.checked(weight=column, metric=metric)
            read = read_labelled(points, options, unit, given)
            points, metric, weights = read.points, read.metric, read.weights
            names = read.names if names is None else names
            axes = read.axes if axes is None else axes
            notes, reading = (*read.notes, *notes), reading or read.reading
        metric = metric or "euclidean"
        if metric not in METRICS:
            raise InputError(f"metric must be one of {', '.join(METRICS)}, not {metric!r}")
        if unit not in tuple(EARTH_RADIUS):
            raise InputError(f"unit must be one of {', '.join(EARTH_RADIUS)}, not {unit!r}")
        points = as_coordinates(points, "points")
        n, dimension = points.shape
        if n == 0:
            raise InputError("there are no points")
        if is_labelled(existing):
            from .parsing.labelled import read_places
            from .parsing.places import Reference

            axes = tuple(default_axes(dimension, metric) if axes is None else axes)
            sites = read_places(existing, Reference(points, axes, metric), "existing")
            existing = sites.places
            existing_names = sites.names if existing_names is None else existing_names
        existing = as_coordinates([] if existing is None else existing, "existing", dimension)
        if metric == "great-circle":
            check_on_globe(points, "points")
            check_on_globe(existing, "existing")
        if existing_names is not None:
            existing_names = _labels(existing_names, len(existing), "existing_names")
        fields = {
            "points": points,
            "k": _checked_k(k, n, len(existing)),
            "weights": as_weights(weights, n),
            "existing": existing,
            "metric": metric,
            "unit": unit,
            "names": None if names is None else _labels(names, n, "names"),
            "existing_names": existing_names,
            "axes": _labels(
                default_axes(dimension, metric) if axes is None else axes, dimension, "axes"
            ),
            "name": name,
            "notes": tuple(notes),
            "reading": dict(reading or {}),
        }
        for field, value in fields.items():
            object.__setattr__(self, field, value)

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.points)

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point."""
        return self.points.shape[1]

    @property
    def on_globe(self) -> bool:
        """Whether distances are great-circle ones."""
        return self.metric == "great-circle"

    def replace(self, **changes: Any) -> "Instance":
        """Return a validated copy with some arguments changed, as in `replace(k=5)`."""
        if "existing" in changes:
            changes.setdefault("existing_names", None)  # They named other centres.
        return dataclasses.replace(self, **changes)

    def fingerprint(self) -> str:
        """Return a SHA-256 digest of the points and weights."""
        digest = hashlib.sha256(f"{self.n}x{self.dimension}".encode())
        for array in (self.points, self.weights):
            digest.update(np.asarray(array + 0.0, dtype="<f8").tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        existing = f", existing={len(self.existing)}" if len(self.existing) else ""
        return (
            f"Instance({self.name!r}, n={self.n}, dimension={self.dimension}, k={self.k}, "
            f"metric={self.metric!r}{existing})"
        )


def _checked_k(k: Any, n: int, existing: int) -> int:
    if isinstance(k, bool) or not isinstance(k, Integral) or int(k) < 1:
        raise InputError(f"k must be a whole number of at least 1, not {k!r}")
    if int(k) < existing:
        raise InputError(f"k = {k} counts all centres, but there are {existing} existing ones")
    if int(k) - existing > n:
        besides = f" and {existing} existing centres" if existing else ""
        raise InputError(f"k = {k} is more than the {n} rows of points{besides}")
    return int(k)


def _labels(labels: Iterable[Any], count: int, what: str) -> tuple[str, ...]:
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError(f"{what} must be a list of {count} labels, not {labels!r:.40}")
    texts = tuple(map(str, labels))
    if len(texts) != count:
        raise InputError(f"{what} has {len(texts)} entries, but {count} are needed")
    return texts
