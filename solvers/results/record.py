"""The stored form of a result: plain values that strict JSON can hold."""

import functools
import json
import math
import platform
from collections.abc import Mapping
from typing import Any

import numpy as np

from mflp_models.allocations import LEFT_OUT
from mflp_models.instance import Instance

FORMAT_VERSION = 1  # of a document that states no more than the plain problem
NEWEST_FORMAT_VERSION = 3
_PACKAGES = ("mflp", "numpy", "scipy", "numba", "highspy", "pyomo")


def result_record(result: Any) -> dict[str, Any]:
    """Return the record of a `Result`, with the short fields first."""
    summary = {
        "format_version": result.instance.format_version,
        "kind": "result",
        "method": result.method,
        "status": result.status,
        "stop_reason": result.stop_reason,
        "k": result.k,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "bound_source": result.bound_source,
        **({"bound_method": result.bound_method} if result.bound_method else {}),
        **({"reason": result.reason} if result.reason else {}),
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
    if result.instance.format_version > 1:
        summary |= _extended_fields(result)
    if result.instance.format_version > 2:
        for name in ("unserved_cost", "inbound_cost", "handling_cost", "covered"):
            summary[name] = getattr(result, name) if result.has_solution else None
    # These two are plain already, and may hold a million numbers each.
    return plain(summary) | {
        "assignment": result.assignment.tolist(),
        "certificate": result.certificate,
    }


def _extended_fields(result: Any) -> dict[str, Any]:
    """Return what version 2 adds."""
    start_assignment, start_shares = result.start_allocation, None
    if hasattr(start_assignment, "tocoo"):
        start_shares = _shared_rows(start_assignment)
        is_served = np.diff(start_assignment.indptr) > 0
        start_assignment = np.where(is_served, start_assignment.argmax(axis=1), LEFT_OUT)
    return {
        "reason": result.reason,
        "transport_cost": result.transport_cost,
        "opening_cost": result.opening_cost if result.has_solution else None,
        "unconstrained": result.unconstrained and result.unconstrained._asdict(),
        "bound_method": result.bound_method,
        "sites": result.sites,
        "loads": result.loads,
        "prices": result.prices,
        "shares": _shared_rows(result.split_shares),
        "start_sites": result.start_sites,
        "start_assignment": start_assignment,
        "start_shares": start_shares,
    }


def _shared_rows(shares: Any) -> dict[str, Any] | None:
    """List the shares of points that are not served whole. The assignment gives the others."""
    if shares is None:
        return None
    entries = shares.tocoo()
    shared = (np.diff(shares.indptr)[entries.row] > 1) | (entries.data != 1)
    columns = {"points": entries.row, "centers": entries.col, "shares": entries.data}
    return {name: column[shared] for name, column in columns.items()}


def stored_allocation(assignment: Any, shared: Mapping[str, Any] | None, k: int) -> Any:
    """Return the allocation that a record's assignment and shares state."""
    assignment = np.array(assignment)
    if shared is None:
        return assignment

    from scipy.sparse import csr_array

    whole = np.setdiff1d(np.flatnonzero(assignment != LEFT_OUT), shared["points"])
    places = (np.append(whole, shared["points"]), np.append(assignment[whole], shared["centers"]))
    shares = np.append(np.ones(len(whole)), shared["shares"])
    return csr_array((shares, places), shape=(len(assignment), k))


def instance_record(instance: Instance) -> dict[str, Any]:
    """Return what identifies the data and reads it again, without the points themselves."""
    return plain(instance.description())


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
