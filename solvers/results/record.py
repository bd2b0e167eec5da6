"""The stored form of a result: plain values that strict JSON can hold."""

import functools
import json
import math
import platform
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mflp_models.instance import Instance

if TYPE_CHECKING:
    from .result import Result

FORMAT_VERSION = 1
_PACKAGES = ("mflp", "numpy", "scipy", "numba", "highspy", "pyomo")


def result_record(result: "Result") -> dict[str, Any]:
    """Return the record of one run, with the short fields first."""
    summary = {
        "format_version": FORMAT_VERSION,
        "kind": "result",
        "method": result.method,
        "status": result.status,
        "stop_reason": result.stop_reason,
        "k": result.k,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "bound_source": result.bound_source,
        "start_cost": result.start_cost,
        "start_gap": result.start_gap,
        "seconds": result.seconds,
        "notes": result.notes,
        "seed": result.options["seed"],
        "options": result.options,
        "versions": result.versions,
        "instance": instance_record(result.instance),
        "centers": result.centers,
        "start": result.start,
        "trace": result.trace,
    }
    # These two are plain already, and may hold a million numbers each.
    return plain(summary) | {
        "assignment": result.assignment.tolist(),
        "certificate": result.certificate,
    }


def instance_record(instance: Instance) -> dict[str, Any]:
    """Return what identifies the data and reads it again, without the points themselves."""
    names = instance.existing_names
    return {
        "name": instance.name,
        "n": instance.n,
        "dimension": instance.dimension,
        "metric": instance.metric,
        "unit": instance.unit,
        "axes": list(instance.axes),
        "existing": instance.existing.tolist(),
        **({"existing_names": list(names)} if names else {}),
        "fingerprint": instance.fingerprint(),
        "reading": plain(instance.reading),
    }


def plain(value: Any) -> Any:
    """Turn arrays and tuples into lists, and numbers that are not finite into None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def to_json(document: Mapping[str, Any]) -> str:
    """Return strict ASCII JSON with one field on each line, so that long arrays stay compact."""
    return _fields(document, "") + "\n"


def _fields(record: Mapping[str, Any], margin: str) -> str:
    inner = margin + "  "
    lines = []
    for name, value in record.items():
        if value and isinstance(value, list) and all(isinstance(item, dict) for item in value):
            text = "[" + ", ".join(_fields(item, inner) for item in value) + "]"
        else:
            text = json.dumps(value, allow_nan=False, separators=(",", ":"))
        lines.append(f"{inner}{json.dumps(name)}: {text}")
    return "{\n" + ",\n".join(lines) + f"\n{margin}}}"


@functools.cache
def installed_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that a result depends on."""
    from importlib import metadata

    versions = {}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions | {"python": platform.python_version()}
