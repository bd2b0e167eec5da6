"""What identifies an instance. Fingerprints, stored records and studies' keys all come from here.

A field enters only where it differs from its default, so older digests stay as they were.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import distances, settings
from .distances import DistanceTable

# A large sparse table is digested by its pairs, and its description then has this field.
_BY_PAIRS = "table_pairs"


def extensions(instance: Any) -> dict[str, Any]:
    """Return the fields beyond the plain problem that the instance uses, as arrays or values."""
    fields = {
        "sites": instance.sites,
        "table": instance.distance if isinstance(instance.distance, DistanceTable) else None,
        "existing_sites": instance.existing_sites if len(instance.existing_sites) else None,
        "free_k": instance.k is None or None,
    }
    fields |= {s.feature: s.value_in(instance) for s in settings.problem_settings()}
    return {name: value for name, value in fields.items() if value is not None}


def format_version(instance: Any) -> int:
    """Return the least version of a stored record that can state the instance."""
    used = [s for s in settings.problem_settings() if s.value_in(instance) is not None]
    return max((setting.format_version for setting in used), default=1)


def is_digested_by_pairs(instance: Any, stated: Mapping[str, Any] | None = None) -> bool:
    """Tell whether the table is too large to digest cell by cell, or was for a `stated` record."""
    table = instance.distance
    if not isinstance(table, DistanceTable):
        return False
    if stated is not None:
        return _BY_PAIRS in stated
    return table.is_sparse and table.shape[0] * table.shape[1] > distances.ALWAYS_COMPLETE


def fingerprint(instance: Any, by_pairs: bool) -> str:
    """Return a SHA-256 digest of the points, the weights and the extensions, but not of k."""
    digest = hashlib.sha256(f"{instance.n}x{instance.dimension}".encode())
    _add_arrays(digest, [instance.points, instance.weights])
    for name, value in extensions(instance).items():
        if isinstance(value, DistanceTable) and by_pairs:
            pairs = instance.site_pairs()
            digest.update(f"|pairs{pairs.shape}".encode())
            _add_arrays(digest, [pairs.indptr, pairs.indices, pairs.data])
        elif isinstance(value, DistanceTable | np.ndarray):
            digest.update(f"|{name}{value.shape}".encode())
            _add_arrays(digest, [value] if isinstance(value, np.ndarray) else value.dense_blocks())
        elif name != "free_k":
            digest.update(f"|{name}={value!r}".encode())
    return digest.hexdigest()


def description(instance: Any, by_pairs: bool, digest: str) -> dict[str, Any]:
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
        **({_BY_PAIRS: int(instance.site_pairs().nnz)} if by_pairs else {}),
        "fingerprint": digest,
        "reading": dict(instance.reading),
    }


def problem_digest(instance: Any) -> str:
    """Return a digest of the whole problem but for k. Names and paths are no part of it."""
    existing = [[x + 0.0 for x in place] for place in instance.existing.tolist()]  # −0 is 0
    stated = [instance.fingerprint(), existing, instance.metric, instance.unit]
    return hashlib.sha256(json.dumps(stated).encode()).hexdigest()


def _summary(name: str, value: Any) -> Any:
    """Return a value as it is, and an array in brief. The fingerprint covers its entries."""
    if isinstance(value, DistanceTable):
        return list(value.shape)
    if not isinstance(value, np.ndarray):
        return value
    if name in ("existing_sites", "sites", "suppliers"):
        return value.tolist() if name == "existing_sites" else len(value)
    least, most = float(value.min()), float(value.max())
    return {"least": least, "most": most if np.isfinite(most) else None}


def _add_arrays(digest: Any, arrays: Iterable[Any]) -> None:
    for array in arrays:
        for block in np.array_split(array, 1 + array.size // 4_000_000):
            digest.update(np.asarray(block + 0.0, dtype="<f8").tobytes())
