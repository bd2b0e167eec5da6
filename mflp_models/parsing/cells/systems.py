"""Coordinate systems, as pyproj knows them. Positions always have x or longitude first."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry import EARTH_RADIUS, Floats


@dataclass(frozen=True)
class System:
    """What the readers need to know of a coordinate system."""

    name: str  # a code such as "EPSG:25832", or else WKT
    title: str
    unit: str
    geographic: bool = False
    needs_unprojecting: bool = False  # its numbers are neither plain degrees nor true to scale

    def __str__(self) -> str:
        return self.title if "[" in self.name else f"{self.name} ({self.title})"


WGS84 = System("EPSG:4326", "WGS 84", "degree", geographic=True)


def system_of(definition: Any) -> System | None:
    """Return the system that a code, WKT, PROJ text or pyproj object defines, if any."""
    if str(definition).upper() in ("EPSG:4326", "CRS84", "URN:OGC:DEF:CRS:OGC:1.3:CRS84"):
        return WGS84  # without loading pyproj
    import pyproj

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about old spellings, such as +init=epsg:4326
            crs = pyproj.CRS.from_user_input(definition)
            return _described(crs.to_wkt())
    except (pyproj.exceptions.ProjError, TypeError, ValueError):
        return None


@lru_cache(maxsize=32)
def _described(wkt: str) -> System | None:
    import pyproj

    crs = pyproj.CRS(wkt).to_2d()
    core = crs.source_crs if crs.is_bound and crs.source_crs else crs
    if not (crs.is_geographic or crs.is_projected):
        return None
    if crs.ellipsoid and abs(crs.ellipsoid.semi_major_metre / 1000 / EARTH_RADIUS["km"] - 1) > 0.01:
        return None  # not the Earth
    if crs.equals(WGS84.name, ignore_axis_order=True):
        return WGS84
    code = crs.to_authority()
    name, unit = ":".join(code) if code else crs.to_wkt(), core.axis_info[0].unit_name
    if crs.is_projected:
        return System(name, core.name, unit, needs_unprojecting=_is_web_mercator(core))
    in_degrees = np.isclose(core.axis_info[0].unit_conversion_factor, np.pi / 180)
    shifted = core.is_derived or bool(core.prime_meridian and core.prime_meridian.longitude)
    return System(name, core.name, unit, True, shifted or not in_degrees)


def _is_web_mercator(crs: Any) -> bool:
    """It has many codes, but is always Mercator's projection with a sphere's formulas."""
    method = crs.coordinate_operation.method_name.lower()
    spherical = crs.ellipsoid.semi_major_metre == crs.ellipsoid.semi_minor_metre
    by_name = "pseudo" in method or "spher" in method
    return "mercator" in method and (by_name or (spherical and method.startswith("mercator")))


def converted(positions: Floats, source: str, target: str) -> Floats:
    """Return the positions in the `target` system; infinite where it does not reach."""
    if source == target:
        return positions
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        moved = transformer.transform(positions[:, 0].tolist(), positions[:, 1].tolist())
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"cannot convert from {source:.40} to {target:.40}: {error}") from None
    return np.column_stack([*moved, positions[:, 2:]])
