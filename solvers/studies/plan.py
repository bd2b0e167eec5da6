"""Read a study's instances, and list its runs with the keys that they are stored under."""

import hashlib
import json
import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

from mflp_models.errors import InputError
from mflp_models.identity import problem_digest
from mflp_models.instance import Instance
from mflp_models.readers.api import read_problem

from ..core.options import RunOptions
from ..core.samples import Kind
from .jobs import Job, describe
from .spec import InstanceSpec, MethodSpec, Spec

logger = logging.getLogger("mflp")


@dataclass(frozen=True, eq=False)
class InstanceAtK:
    """An instance at one k: its data at any k, or why it cannot be built. A k of None is free."""

    label: str
    k: int | None
    instance: Instance | None = None
    digest: str = ""
    error: str | None = None


@dataclass(frozen=True, eq=False)
class PlannedRun:
    """One cell of instances × k × methods × seeds. It has no key if its case has an error."""

    case: InstanceAtK
    method: MethodSpec
    options: RunOptions
    key: str | None

    def job(self) -> Job:
        """Return what a worker needs to do this run."""
        method, case = self.method, self.case
        assert case.instance
        request = case.instance, case.k, asdict(self.options)
        return Job(
            method.method, method.parameters, Kind.of(case.instance), *request, method.folder
        )


def plan_runs(spec: Spec, threads: int | None) -> list[PlannedRun]:
    """Return every run, in the order of the file. `threads` overrides the file's."""
    cases = [case for entry in spec.instances for case in _cases(entry)]
    for label, error in dict.fromkeys((case.label, case.error) for case in cases if case.error):
        logger.warning(f"{label}: {error}")
    override = {} if threads is None else {"threads": threads}
    runs = []
    for case, method, seed in product(cases, spec.methods, spec.seeds):
        options = RunOptions.checked(seed=seed, **(method.options | override))
        key = None if case.error else _run_key(case, method, options)
        runs.append(PlannedRun(case, method, options, key))
    return runs


def _cases(entry: InstanceSpec) -> Iterator[InstanceAtK]:
    """Read the instance once. Its cases share it, and each worker gives it its k."""
    base, digest, refusal, is_unreadable = None, "", None, False
    for k in entry.ks:
        if is_unreadable:
            yield InstanceAtK(entry.label, k, error=refusal)
            continue
        try:
            if base is None:
                instance = read_problem(entry.source, k, **entry.reading).instance
            else:
                instance = base.replace(k=k)
        except Exception as error:  # whatever is wrong with one instance, the others still run
            reason = str(error) if isinstance(error, InputError) else describe(error)
            is_unreadable = base is None and reason == refusal  # so another k cannot mend it
            refusal = reason
            yield InstanceAtK(entry.label, k, error=reason)
            continue
        if base is None:
            base, digest = instance, problem_digest(instance)
            for note in base.notes:
                logger.info(f"{entry.label}: {note}")
            for warning in base.warnings:
                logger.warning(f"{entry.label}: Warning: {warning}")
        yield InstanceAtK(entry.label, instance.k, base, digest)


def _run_key(case: InstanceAtK, method: MethodSpec, options: RunOptions) -> str:
    """Return a digest of all that decides a run's answer, and nothing else.

    Stored studies are found by this key, so its recipe must never change. A new option may enter
    it only where it differs from its default.
    """
    parameters = {
        name: int(value) if isinstance(value, float) and value.is_integer() else value
        for name, value in method.parameters.items()
    }
    budget = [options.time_limit, options.gap, options.iterations, options.threads]
    name = method.method + method.code_digest
    return _digest([case.digest, case.k, name, parameters, options.seed, budget])[:32]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
