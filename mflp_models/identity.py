"""What identifies an instance. Fingerprints, stored records and studies' keys all come from here.

A field enters only where it differs from its default, so older digests stay as they were.
"""

import hashlib
from typing import Any

import numpy as np

from .distances import DistanceTable


def extensions(instance: Any) -> dict[str, Any]:
    """Return the fields beyond the plain problem that the instance uses, as arrays or values."""
    is_table = isinstance(instance.distance, DistanceTable)
    fields = {
        "sites": instance.sites,
        "table": instance.distance.matrix if is_table else None,
        "existing_sites": instance.existing_sites if len(instance.existing_sites) else None,
        "opening_cost": instance.opening_cost,
        "free_k": instance.k is None or None,
        "rounding": instance.rounding,
        "capacity": _capacities_for_any_k(instance),
        "loads": None if np.array_equal(instance.loads, instance.weights) else instance.loads,
        "split": instance.split or None,
        "max_distance": instance.max_distance,
    }
    return {name: value for name, value in fields.items() if value is not None}


def fingerprint(instance: Any) -> str:
    """Return a SHA-256 digest of the points, the weights and the extensions, but not of k."""
    digest = hashlib.sha256(f"{instance.n}x{instance.dimension}".encode())
    for array in (instance.points, instance.weights):
        _add_array(digest, array)
    for name, value in extensions(instance).items():
        if isinstance(value, np.ndarray):
            digest.update(f"|{name}{value.shape}".encode())
            _add_array(digest, value)
        elif name != "free_k":
            digest.update(f"|{name}={value!r}".encode())
    return digest.hexdigest()


def description(instance: Any) -> dict[str, Any]:
    """Return the "instance" of a stored record: no data, but all that tells problems apart."""
    names = instance.existing_names
    return {
        "name": instance.name,
        "n": instance.n,
        "dimension": instance.dimension,
        "metric": instance.metric,
        "unit": instance.unit,
        "axes": list(instance.axes),
        **({"crs": instance.crs} if instance.crs else {}),
        "existing": instance.existing.tolist(),
        **({"existing_names": list(names)} if names else {}),
        **{name: _summary(name, value) for name, value in extensions(instance).items()},
        "fingerprint": instance.fingerprint(),
        "reading": dict(instance.reading),
    }


def _capacities_for_any_k(instance: Any) -> Any:
    """Count new centres of one capacity once, so that a sweep's instances share a fingerprint."""
    capacities, existing = instance.capacity, len(instance.existing)
    if capacities is None or instance.sites is not None:
        return capacities
    if len(set(capacities[existing:])) > 1:
        return capacities
    # With no new centre, what was given for them still counts.
    given = np.ravel(instance._arguments["capacity"])
    for_new = given[-1:] if len(given) in (1, existing + 1) else capacities[existing:][:1]
    return np.append(capacities[:existing], for_new)


def _summary(name: str, value: Any) -> Any:
    """Return a value as it is, and an array in brief. The fingerprint covers its entries."""
    if not isinstance(value, np.ndarray):
        return value
    if name == "existing_sites":
        return value.tolist()
    if name in ("sites", "table"):
        return len(value) if name == "sites" else list(value.shape)
    least, most = float(value.min()), float(value.max())
    return {"least": least, "most": most if np.isfinite(most) else None}


def _add_array(digest: Any, array: Any) -> None:
    for block in np.array_split(array, 1 + array.size // 4_000_000):
        digest.update(np.asarray(block + 0.0, dtype="<f8").tobytes())
