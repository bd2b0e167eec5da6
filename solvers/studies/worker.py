"""A worker process: it answers jobs from standard input, and ends when that closes."""

import os
import pickle
import queue
import threading
from pathlib import Path
from typing import Any, BinaryIO

from mflp_models.errors import InputError

from ..importing import imported_function, names_function
from .jobs import Job, Reply, describe

_WARM_UP_SECONDS = 3.0
_CHECK_SECONDS = 0.1

_rehearsed: set[tuple[str, Any]] = set()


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
        is_users = names_function(job.method)
        method = imported_function(job.method, Path(job.folder)) if is_users else job.method
        result = solve(instance, method, **(job.options or {}), **job.parameters)
        if is_users and not result.has_solution:
            return Reply(error=result.reason)
        if result.stop_reason == "interrupted":
            return Reply(error="the run was interrupted")
        return Reply(result.to_dict())
    except InputError as error:
        return Reply(error=str(error), refused=True)
    except Exception as error:
        return Reply(error=describe(error))


def _warm_up(job: Job) -> bool:
    """Load the method's kernels, so that a process's first run is not timed as slower."""
    if names_function(job.method):  # It is called only on the instances that it was written for.
        return False
    if (job.method, job.kind) not in _rehearsed:
        try:
            _rehearse(job, _WARM_UP_SECONDS, {})
        except Exception:
            return False
        _rehearsed.add((job.method, job.kind))
    return True


def _rehearse(job: Job, seconds: float, parameters: dict[str, Any]) -> None:
    from ..api import solve
    from ..methods.table import find_method

    instance = job.kind.sample(*((5, 2) if find_method(job.method).slow else (60, 5)))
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
