"""The cost of a trip in working units: one small class for each cost, held as `problem.trip`.

Each class is a NamedTuple, so a kernel takes it as an argument and is compiled for that cost alone.
Kernels may call the methods in `KERNEL_METHODS`, which work on one trip. The others take
arrays. The bound needs only that a cost is convex in the centre's place.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload_method

from mflp_models.distances import Flat
from mflp_models.geometry import Floats, Indices, angles, lengths, nearest_on_sphere, nearest_rows
from mflp_models.instance import Instance

from ...core.kernels import helper
from .norms import box_distance

KERNEL_METHODS = ("between", "distance", "value", "slope", "reach")


class Euclidean(NamedTuple):
    """A trip costs its length along a straight line."""

    length_scale: float  # a working distance of 1, in the input's units
    norm: float = 2.0  # the p of the ℓp distance between coordinates
    power: float = 1.0  # of the distance, in the cost

    def between(self, points: Floats, j: int, place: Floats) -> float:
        """Return the distance from point j to `place`. Only kernels may ask."""
        square = 0.0
        for axis in range(points.shape[1]):
            square += (points[j, axis] - place[axis]) ** 2
        return math.sqrt(square)

    def distance(self, chord: float) -> float:
        """Return the distance between two places that are `chord` apart in a straight line."""
        return chord

    def value(self, distance: Any) -> Any:
        """Return what a unit of weight pays for a distance, or for each of an array."""
        return distance

    def slope(self, distance: Any) -> Any:
        """Return a subgradient of `value`. Its tangent underestimates the cost on any cell."""
        return 1.0

    def reach(self, offer: Any) -> Any:
        """Return the longest distance that costs a unit of weight no more than `offer`."""
        return offer

    @property
    def cost_scale(self) -> float:
        """The factor from `value` to the input's units. A power of two, so it is exact."""
        return self.length_scale

    def distances(self, first: Floats, second: Floats) -> Floats:
        """Return the distances between rows, with NumPy's broadcasting."""
        return lengths(first - second)

    def nearest(self, points: Floats, centers: Floats) -> Indices:
        """Return each point's nearest centre."""
        return nearest_rows(points, centers)

    def diameter(self, places: Floats) -> float:
        """Return a distance that no trip within the box around `places` exceeds."""
        return float(np.hypot.reduce(np.ptp(places, axis=0)))


class GreatCircle(NamedTuple):
    """A trip costs the angle between two unit vectors. The methods are those of `Euclidean`."""

    length_scale: float  # the globe's radius
    norm: float = 2.0
    power: float = 1.0

    def between(self, points: Floats, j: int, place: Floats) -> float:
        """Return the angle between point j and the unit vector `place`."""
        apart = together = 0.0
        for axis in range(3):
            apart += (points[j, axis] - place[axis]) ** 2
            together += (points[j, axis] + place[axis]) ** 2
        return arc_of_chords(math.sqrt(apart), math.sqrt(together))

    def distance(self, chord: float) -> float:
        """Return the angle that a chord spans."""
        return 2 * math.asin(chord / 2) if chord < 2 else math.pi

    def value(self, distance: Any) -> Any:
        """Return the angle itself."""
        return distance

    def slope(self, distance: Any) -> Any:
        """Return 1. A cell's bound must also allow for the curvature of the sphere."""
        return 1.0

    def reach(self, offer: Any) -> Any:
        """Return the offer itself, as an angle."""
        return offer

    @property
    def cost_scale(self) -> float:
        """The radius."""
        return self.length_scale

    def distances(self, first: Floats, second: Floats) -> Floats:
        """Return the angles between rows."""
        return angles(first, second)

    def nearest(self, points: Floats, centers: Floats) -> Indices:
        """Return each point's nearest centre."""
        return nearest_on_sphere(points, centers)

    def diameter(self, places: Floats) -> float:
        """Return the angle between antipodes."""
        return math.pi


class FlatPower(NamedTuple):
    """A trip costs a power of its ℓp distance. The methods are those of `Euclidean`.

    Here a `chord` is the ℓp distance itself.
    """

    length_scale: float
    norm: float
    power: float

    def between(self, points: Floats, j: int, place: Floats) -> float:
        """Return the ℓp distance from point j to `place`."""
        return box_distance(self.norm, points, j, place, place, 0.0)

    def distance(self, chord: float) -> float:
        """Return the chord itself."""
        return chord

    def value(self, distance: Any) -> Any:
        """Return the distance to the power, without the slow general routine where possible."""
        if self.power == 1:
            return distance
        return distance * distance if self.power == 2 else distance**self.power

    def slope(self, distance: Any) -> Any:
        """Return the derivative of `value`."""
        if self.power == 1:
            return 1.0
        return self.power * (distance if self.power == 2 else distance ** (self.power - 1))

    def reach(self, offer: Any) -> Any:
        """Return the root of an offer, which must not be negative."""
        return offer ** (1 / self.power)

    @property
    def cost_scale(self) -> float:
        """The length scale to the power. It is exact only for a whole power."""
        return float(np.float64(self.length_scale) ** self.power)

    def distances(self, first: Floats, second: Floats) -> Floats:
        """Return the ℓp distances between rows."""
        return lengths(first - second) if self.norm == 2 else Flat(self.norm).between(first, second)

    def nearest(self, points: Floats, centers: Floats) -> Indices:
        """Return each point's nearest centre."""
        if self.norm == 2:
            return nearest_rows(points, centers)
        return Flat(self.norm).nearest(points, centers)[0]

    def diameter(self, places: Floats) -> float:
        """Return the distance between opposite corners of the box around `places`."""
        return float(self.distances(places.max(axis=0), places.min(axis=0)))


class GlobePower(FlatPower):
    """A trip costs a power of the angle between two unit vectors. Its norm, of the chords, is 2."""

    __slots__ = ()
    between: Any = GreatCircle.between
    distance: Any = GreatCircle.distance
    distances: Any = GreatCircle.distances
    nearest: Any = GreatCircle.nearest
    diameter: Any = GreatCircle.diameter


Trip = Euclidean | GreatCircle | FlatPower | GlobePower
OnGlobe = GreatCircle | GlobePower


def trip_of(instance: Instance, length_scale: float) -> Trip:
    """Return the cost of an instance's trips, where a working distance of 1 is `length_scale`."""
    norm, power = float(instance.norm), float(instance.power)
    if norm == 2 and power == 1:
        return (GreatCircle if instance.on_globe else Euclidean)(length_scale)
    return (GlobePower if instance.on_globe else FlatPower)(length_scale, norm, power)


def shift_error(trip: Trip, shift: float, weight: float, cost: float) -> float:
    """Bound what a `cost` of this total weight loses if each distance shrinks by `shift`.

    By Minkowski's inequality, the distance that would cost as much if every trip had it shrinks by
    no more than the shift.
    """
    return shift * weight * trip.slope(trip.reach(max(cost, 0.0) / weight)) if weight else 0.0


@helper
def arc_of_chords(chord: float, opposite_chord: float) -> float:
    """Return the angle between unit vectors a and b from |a − b| and |a + b|."""
    if chord < opposite_chord:
        return 2 * math.asin(chord / 2)
    return math.pi - 2 * math.asin(opposite_chord / 2)


def _offer_to_kernels(name: str) -> None:
    """Let kernels call a method of any trip cost, by compiling that class's own function."""

    def method_of(self: Any, *arguments: Any) -> Callable[..., float] | None:
        if not issubclass(self.instance_class, Trip):
            return None
        compiled = helper(getattr(self.instance_class, name), forceinline=True)
        return lambda self, *arguments: compiled(self, *arguments)

    # Numba compares the two signatures, annotations included.
    method_of.__annotations__ = {}
    options: dict[str, Any] = {"jit_options": {"forceinline": True}}
    overload_method(types.BaseNamedTuple, name, **options)(method_of)


for _name in KERNEL_METHODS:
    _offer_to_kernels(_name)
