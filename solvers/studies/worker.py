"""A worker process: it answers jobs from standard input, and ends when that closes."""

import os
import pickle
import queue
import threading
from typing import Any, BinaryIO

from mflp_models.errors import InputError

from .jobs import Job, Reply, Traits, describe

_WARM_UP_SECONDS = 3.0
_CHECK_SECONDS = 0.1

_rehearsed: set[tuple[str, Traits]] = set()


def answer(job: Job) -> Reply:
    """Run a job, and turn any failure into a reply."""
    from ..api import solve

    try:
        if job.instance is None:
            # What fails with the default parameters too is not the study file's mistake.
            if _warm_up(job) and job.parameters:
                _rehearse(job, _CHECK_SECONDS, job.parameters)
            return Reply()
        _warm_up(job)
        instance = job.instance if job.k == job.instance.k else job.instance.replace(k=job.k)
        result = solve(instance, job.method, **(job.options or {}), **job.parameters)
        if result.stop_reason == "interrupted":
            return Reply(error="the run was interrupted")
        return Reply(result.to_dict())
    except InputError as error:
        return Reply(error=str(error), refused=True)
    except Exception as error:
        return Reply(error=describe(error))


def _warm_up(job: Job) -> bool:
    """Load the method's kernels, so that a process's first run is not timed as slower."""
    if (job.method, job.traits) not in _rehearsed:
        try:
            _rehearse(job, _WARM_UP_SECONDS, {})
        except Exception:
            return False
        _rehearsed.add((job.method, job.traits))
    return True


def _rehearse(job: Job, seconds: float, parameters: dict[str, Any]) -> None:
    import numpy as np

    from mflp_models.instance import Instance

    from ..api import solve
    from ..methods.table import find_method

    traits = job.traits
    n, k = (5, 2) if find_method(job.method).slow else (60, 5)
    instance = Instance(
        np.random.default_rng(0).uniform(0, 10, (n, 2)),
        k,
        metric="great-circle" if traits.on_globe else "euclidean",
        sites="points" if traits.at_sites else None,
        capacity=n // k + 1 if traits.has_capacities else None,
        split=traits.split,
        max_distance=(600 if traits.on_globe else 5.5) if traits.has_limit else None,
    )
    solve(instance, job.method, time_limit=seconds, threads=1, **parameters)


def _listen(requests: BinaryIO, jobs: queue.SimpleQueue[Job]) -> None:
    """Pass jobs on. The pipe closes however the study ends, so no worker outlives it."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)


def main() -> None:
    """Keep the two pipes for jobs and replies alone, whatever a solver prints, and serve."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    while True:
        pickle.dump(answer(jobs.get()), replies)
        replies.flush()


if __name__ == "__main__":
    main()
