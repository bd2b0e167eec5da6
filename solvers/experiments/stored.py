"""Open a stored result, comparison, sweep or set of scenarios."""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn, get_args

import numpy as np

from mflp_models.arrays import as_coordinates
from mflp_models.errors import InputError
from mflp_models.instance import Instance
from mflp_models.solution import Solution, Violation

from ..core.proposal import Progress, StopReason
from ..results.record import NEWEST_FORMAT_VERSION, stored_allocation
from ..results.result import Result, Unconstrained, solution_fields
from .comparison import Comparison
from .rereading import other_data, unread
from .scenarios import Scenarios
from .sweep import Sweep

_KINDS = ("result", "comparison", "sweep", "scenarios")


def read_result(
    path: str | os.PathLike[str], instance: Instance | Mapping[str, Instance]
) -> Result | Comparison | Sweep | Scenarios:
    """Open a result.json, or what `--json` printed, as the object that was stored.

    Args:
        path: the file.
        instance: the points, weights, sites and constraints that were solved, which the file
            does not hold. k, the metric and the existing centres are taken from the file. For
            scenarios, give each one's instance by its name; one instance is enough where they
            differ only in such numbers as k or `max_distance`.

    The bound is taken on trust; `verify` checks it.

    Raises:
        InputError: if the file is damaged, is from a newer release, or is for other data.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> from mflp_solvers import save, solve
        >>> instance = Instance([0, 1, 10, 12], k=2)
        >>> with TemporaryDirectory() as folder:
        ...     paths = save(solve(instance), folder, report=False)
        ...     read_result(paths[0], instance).cost
        3.0
    """
    by_name = instance if isinstance(instance, Mapping) else {}
    for given in by_name.values() if by_name else [instance]:
        if not isinstance(given, Instance):
            raise InputError(f"read_result needs an Instance, not {type(given).__name__}")
    document = read_document(path)
    with damage_refused(path):
        records = records_of(document)
        if document["kind"] == "scenarios":
            named = zip(scenario_names(document), records, strict=True)
            instances = [_scenario(path, name, record, instance) for name, record in named]
            return restore_scenarios(document, instances)
        if not isinstance(instance, Instance):
            raise InputError(f"{path} holds no scenarios, so read_result needs one Instance")
        return restore(document, _fitted(path, document["instance"], records[0]["k"], instance))


def _fitted(what: Any, stated: Mapping[str, Any], k: int, instance: Instance) -> Instance:
    """Return the instance as `stated` describes it, or refuse it if its data are other data."""
    if stated["n"] == instance.n and stated["dimension"] == instance.dimension:
        instance = instance.as_described(stated, k)
    if stated["fingerprint"] != instance.description(like=stated)["fingerprint"]:
        raise InputError(f"{what} is for {other_data(stated, instance)}")
    return instance


def _scenario(path: Any, name: str, record: Mapping[str, Any], given: Any) -> Instance:
    what, stated = f"scenario {name} of {path}", record["instance"]
    if isinstance(given, Mapping):
        if name not in given:
            raise InputError(f"{what} needs its instance; the dict has {', '.join(given)}")
        return _fitted(what, stated, record["k"], given[name])
    try:
        k = None if stated.get("free_k") else record["k"]
        return _fitted(what, stated, record["k"], given.replace(**unread(stated, given), k=k))
    except InputError as error:
        raise InputError(f"{error}; give a dict with each scenario's instance") from None


def scenario_names(document: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the names of a document's scenarios."""
    names = tuple(map(str, document["names"]))
    if not len(set(names)) == len(names) == len(document["results"]):
        raise ValueError("the scenarios do not each have a name of their own")
    return names


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Parse a stored document, and refuse one that this release cannot understand."""
    try:
        # Given bytes, json finds the encoding: PowerShell redirects output as UTF-16.
        document = json.loads(
            Path(os.path.expanduser(path)).read_bytes(), parse_constant=_not_a_number
        )
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is not a result of mflp: it has no valid format_version")
    if version > NEWEST_FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this release reads up to "
            f"{NEWEST_FORMAT_VERSION}; upgrade mflp to open it"
        )
    if document.get("kind") not in _KINDS:
        raise InputError(f"{path} is not the output of solve, compare, sweep or scenarios")
    return document


@contextmanager
def damage_refused(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a field that is missing or of the wrong type into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path} is damaged: the field {error} is missing") from None
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def records_of(document: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Return the records of the single runs in a document."""
    records = [document] if document["kind"] == "result" else list(document["results"])
    if not records:
        raise ValueError("it holds no results")
    return records


def restore(document: Mapping[str, Any], instance: Instance) -> Result | Comparison | Sweep:
    """Rebuild the object of which `document` is the `to_dict()`."""
    results = tuple(_result(record, instance) for record in records_of(document))
    if document["kind"] == "comparison":
        return Comparison(
            instance,
            results,
            skipped=dict(document["skipped"]),
            bounds={method: _unbounded(bound) for method, bound in document["bounds"].items()},
            spare_proof=document["spare_proof"],
            interrupted=bool(document["interrupted"]),
        )
    if document["kind"] == "sweep":
        opening_cost = _number(document["opening_cost"])
        return Sweep(instance, results, opening_cost, bool(document["interrupted"]))
    return results[0]


def restore_scenarios(document: Mapping[str, Any], instances: Sequence[Instance]) -> Scenarios:
    """Do as `restore`, with an instance for each scenario."""
    by_name = dict(zip(scenario_names(document), instances, strict=True))
    trials = {
        (trial["plan"], trial["scenario"]): _result(trial, by_name[trial["scenario"]])
        for trial in document["trials"]
    }
    results = tuple(map(_result, records_of(document), instances))
    return Scenarios(tuple(by_name), results, trials, bool(document["interrupted"]))


def _result(record: Mapping[str, Any], instance: Instance) -> Result:
    if instance.k not in (None, record["k"]):
        instance = instance.replace(k=record["k"])
    solution = _solution(record, instance)
    bound = math.inf if record["status"] == "infeasible" else _number(record["lower_bound"])
    options = dict(record["options"])
    options.update(gap=float(options["gap"]), seed=int(options["seed"]))
    if record["stop_reason"] not in get_args(StopReason):
        raise ValueError(f"{record['stop_reason']!r} is no stop_reason")
    if options["time_limit"] is None:
        options["time_limit"] = math.inf
    return Result(
        instance=instance,
        method=str(record["method"]),
        **solution_fields(instance, solution),
        **_start_fields(record, instance),
        lower_bound=bound,
        stop_reason=record["stop_reason"],
        seconds=float(record["seconds"]),
        options=options,
        bound_source=record["bound_source"],
        certificate=record.get("certificate"),
        notes=tuple(map(str, record["notes"])),
        trace=tuple(Progress(float(t), float(c), _number(b)) for t, c, b in record["trace"]),
        versions=dict(record["versions"]),
        reason=record.get("reason"),
        prices=None if record.get("prices") is None else np.array(record["prices"], dtype=float),
        unconstrained=record.get("unconstrained") and Unconstrained(**record["unconstrained"]),
        bound_method=record.get("bound_method"),
    )


def _solution(record: Mapping[str, Any], instance: Instance) -> Solution | None:
    """Score the stored solution anew, and keep the stored cost if that agrees."""
    may_lack_one = instance.format_version > 1 or "method" in record["options"]
    if may_lack_one and record["status"] in ("infeasible", "unknown"):
        return None
    count = len(record["centers"])
    if count != record["k"]:
        raise ValueError(f"k is {record['k']}, but there are {count} centres")
    allocation = stored_allocation(record["assignment"], record.get("shares"), count)
    try:
        solution = Solution.scored(
            instance, record["centers"], sites=record.get("sites"), allocation=allocation
        )
    except Violation as violation:
        raise ValueError(violation) from None
    # On the globe, version 1 measured each distance only to some nanometres.
    slack = 1e-10 * instance.weights.sum() * instance.on_globe
    if not math.isclose(solution.cost, record["cost"], rel_tol=1e-6, abs_tol=slack):
        raise ValueError(f"the cost is {record['cost']}, but the centres cost {solution.cost}")
    return replace(solution, cost=float(record["cost"]))


def _start_fields(record: Mapping[str, Any], instance: Instance) -> dict[str, Any]:
    fields: dict[str, Any] = {"start_cost": _number(record["start_cost"])}
    if record["start"] is None:
        return fields
    if instance.sites is None:
        fields["start"] = as_coordinates(record["start"], "start", instance.dimension)
    else:
        fields["start_sites"] = instance.find_sites(np.array(record["start_sites"]), "start")
        fields["start"] = instance.sites[fields["start_sites"]]
    if (assignment := record.get("start_assignment")) is not None:
        shared, count = record["start_shares"], len(record["start"])
        fields["start_allocation"] = stored_allocation(assignment, shared, count)
    return fields


def _unbounded(bound: Any) -> float:
    """JSON holds the bound of an infeasible problem as null."""
    return math.inf if bound is None else float(bound)


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _not_a_number(word: str) -> NoReturn:
    raise ValueError(f"it holds {word}")
