"""The scales and the box of the MIP for centres anywhere, and its variables' values."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..distances import TOLERANCE
from ..geometry import Floats, Indices, lengths
from ..instance import Instance
from .blueprint import Blueprint
from .cones import cone_values
from .flat_map import limits_on_map, nearest_turn, stated_places, unit_lengths
from .mip_size import cone_error
from .skeleton import Values, paired
from .split_shares import place_values, split_values


@dataclass(eq=False)
class MipBlueprint(Blueprint):
    """How a model's scaled coordinates relate to the instance's, and how it was tightened."""

    origin: Floats
    scale: float  # a unit of X, in the instance's coordinates
    length: float  # a unit of T, in the instance's distances
    stretch: Floats  # at each point, a unit of X along each axis, in units of T; 1 in the plane
    low: Floats  # the corners of the box that holds the centres, in the instance's coordinates
    high: Floats
    folds: int  # 0 for the true cone
    digits: int  # of a share; 0 unless points may be split
    break_symmetry: bool

    @classmethod
    def around(
        cls, instance: Instance, margin: float, folds: int, digits: int, break_symmetry: bool
    ) -> "MipBlueprint":
        """Scale the instance, and draw a box round it."""
        places = stated_places(instance)
        origin, corner = places.min(axis=0), places.max(axis=0)
        longest = float((corner - origin).max() or np.abs(origin).max() or 1)
        scale = math.ldexp(1.0, math.frexp(longest)[1] - 4)  # the longest side becomes 8 to 16
        low, high = origin - margin * longest, corner + margin * longest
        if instance.on_globe:
            middle = (origin[0] + corner[0]) / 2
            low = np.maximum(low, (max(middle - 179, -360), -90))
            high = np.minimum(high, (min(middle + 179, 360), 90))
        units = unit_lengths(instance, instance.points)
        unit = float(units.max())
        scales = origin, scale, scale * unit, units / unit
        return cls(instance, *scales, low, high, folds, digits, break_symmetry)

    @property
    def error(self) -> float:
        """The largest share of a distance by which the cone can understate it."""
        return cone_error(self.instance.dimension, self.folds) if self.folds else 0.0

    def shortfall(self, weights: Floats) -> float:
        """Return how far the last digits of split shares can lower the objective besides."""
        if not self.digits:
            return 0.0
        # A relaxed product of a digit and a span is too small by at most a quarter of its M.
        each = place_values(self.digits)[-1] * self.farthest() / 4
        return self.instance.most_centers * self.length * float(weights @ each)

    def farthest(self) -> Floats:
        """Return each point's distance to the farthest corner of the box, in units of T."""
        points = self.instance.points
        sides = np.maximum(points - self.low, self.high - points) / self.scale * self.stretch
        return np.linalg.norm(sides, self.instance.norm, axis=-1)

    def limits(self, distance: float | None = None) -> Floats:
        """Return a distance from each point, by default the instance's limit, in units of T."""
        distance = self.instance.max_distance if distance is None else distance
        return limits_on_map(self.instance, distance) * (1 + TOLERANCE) / self.length

    def alike_centers(self) -> list[Indices]:
        """Return the groups of new centres that have the same capacity and least load."""
        instance = self.instance
        new = np.arange(len(instance.existing), instance.most_centers)
        amounts = [one[new] for one in (instance.capacity, instance.min_load) if one is not None]
        kinds = np.column_stack([np.zeros(len(new)), *amounts])
        return [new[(kinds == kind).all(axis=1)] for kind in np.unique(kinds, axis=0)]

    def scaled(self, places: Floats) -> Floats:
        """Convert from the instance's coordinates."""
        return (places - self.origin) / self.scale

    def confined(self, centers: Floats) -> Floats:
        """Move centres into the box, which takes none of them further from any point."""
        if self.instance.on_globe:
            centers = nearest_turn(centers, (self.low[0] + self.high[0]) / 2)
        return np.clip(centers, self.low, self.high)

    def values(self, model: Any, centers: Floats, shares: Floats | None = None) -> Values:
        """Yield each variable with its value, numbering the centres as symmetry breaking needs.

        `shares` is k by n. By default the nearest centre serves each point.
        """
        centers = self.confined(centers)
        if shares is None:
            nearest = lengths(self.offsets(centers)).argmin(axis=0)
            shares = 1.0 * (np.arange(len(centers))[:, None] == nearest)
        order = np.arange(len(centers))
        if self.break_symmetry:
            first_served = np.where(shares.any(axis=1), shares.argmax(axis=1), shares.shape[1])
            ranks = centers[:, 0] if self.digits else first_served
            for group in self.alike_centers():
                order[group] = group[np.argsort(ranks[group], kind="stable")]
        return self.values_at(model, centers[order], shares[order])

    def values_at(self, model: Any, centers: Floats, shares: Floats) -> Values:
        """Yield each variable with its value for these very centres and k by n shares."""
        offsets = self.offsets(centers)
        spans = lengths(offsets)
        yield from paired(model.U, shares)
        yield from paired(model.V, centers)
        yield from paired(model.X, self.scaled(centers))
        yield from paired(model.T, (shares * spans).sum(axis=0))
        if self.digits:
            yield from split_values(model.split, shares, spans, self.farthest())
        else:
            offsets = offsets[shares.argmax(axis=0), np.arange(shares.shape[1])]
        yield from paired(model.Z, offsets)
        if self.folds:
            yield from cone_values(model.cone, offsets)

    def offsets(self, centers: Floats) -> Floats:
        """Return the distance along each axis from each centre to each point, in units of T."""
        points = self.scaled(self.instance.points)
        return np.abs(self.scaled(centers)[:, None] - points) * self.stretch
