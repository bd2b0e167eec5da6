"""`run_study`: plan the runs, do those that the folder lacks, and write the results."""

import logging
import os
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from pathlib import Path
from typing import Any

from mflp_models.errors import InputError
from mflp_models.numbers import checked_count

from ..core.options import RunOptions
from ..core.samples import Kind
from .cluster import ClusterPool
from .folder import Folder
from .jobs import Job, Reply, describe
from .plan import PlannedRun, plan_runs
from .processes import LocalPool
from .rows import Row, failure_fields, graded, result_fields
from .spec import Spec, read_spec, refuse_mistakes
from .study import Study

logger = logging.getLogger("mflp")

_LOG_SECONDS = 30


def run_study(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """Run the study that a TOML file describes, or the part of it that `out` does not hold yet.

    Args:
        file: the study's instances, k, methods, seeds and options.
        out: the folder for each finished run, the table, the summary and the profiles.
        workers: how many runs at a time; by default as many as there are cores for.
        threads: threads for each run; by default the file's, or 1.
        scheduler: the address of a Dask scheduler, to use instead of local processes.

    A run that fails gets a row with its error. Ctrl-C returns the study so far, `interrupted`.

    Raises:
        InputError: for mistakes in the file, or a folder or cluster that cannot be used.

    Example:
        >>> study = run_study("examples/study.toml", "results")  # doctest: +SKIP
    """
    workers = None if workers is None else checked_count("workers", workers)
    threads = None if threads is None else checked_count("threads", threads)
    folder_path = _path("out", out)
    spec = read_spec(_path("file", file))
    with Folder.claimed(folder_path, spec.inputs()) as folder:
        runs = plan_runs(spec, threads)
        ledger = _Ledger(runs, folder)
        interrupted = False
        try:
            if todo := ledger.todo():
                with closing(_open_pool(todo, workers, scheduler)) as pool:
                    _rehearse(spec, todo, pool)
                    _dispatch(todo, pool, ledger)
        except KeyboardInterrupt:
            interrupted = True
        instances = {run.case.instance for run in runs}
        study = Study(
            tuple(ledger.rows()),
            ledger.reused,
            interrupted,
            spec.tolerance,
            gaps={run.method.label: run.options.gap for run in runs},
            format_version=max((each.format_version for each in instances if each), default=1),
        )
        folder.write_results(study)
    return study


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{name} must be a path, not {value!r}")
    return Path(os.path.expanduser(value))


class _Ledger:
    """The planned runs, and what has become of each."""

    def __init__(self, runs: list[PlannedRun], folder: Folder) -> None:
        self._runs = runs
        self._folder = folder
        stored = {key: folder.load(key) for key in {run.key for run in runs} if key}
        self._outcomes: dict[str | None, dict[str, Any]] = {
            key: fields for key, fields in stored.items() if fields
        }
        self.reused = sum(run.key in self._outcomes for run in runs)

    def todo(self) -> list[PlannedRun]:
        """Return the runs still to do; only one of those that differ in their labels alone."""
        open_runs = {run.key: run for run in self._runs if run.key not in self._outcomes}
        return [run for key, run in open_runs.items() if key]

    def enter(self, run: PlannedRun, reply: Reply) -> None:
        """Save a finished run. A failure is not saved, so that it is tried again."""
        assert run.key
        if reply.record is None:
            self._outcomes[run.key] = failure_fields(reply.error)
        else:
            self._folder.save(run.key, reply.record)
            self._outcomes[run.key] = result_fields(reply.record)

    def rows(self) -> list[Row]:
        """Return exactly one row for each planned run."""
        return graded([self._row(run) for run in self._runs])

    def _row(self, run: PlannedRun) -> Row:
        case = run.case
        fields = failure_fields(case.error) if case.error else self._outcomes.get(run.key, {})
        if case.instance:
            fields = fields | {"n": case.instance.n, "total_weight": case.instance.gap_scale}
        return Row(case.label, case.k, run.method.label, run.options.seed, key=run.key, **fields)


def _open_pool(
    todo: list[PlannedRun], workers: int | None, scheduler: str | None
) -> LocalPool | ClusterPool:
    threads = max(run.options.threads for run in todo)
    if scheduler is not None:
        return ClusterPool(scheduler, workers, threads)
    cores = RunOptions.checked().threads
    workers = min(workers or max(1, cores // threads), len(todo))
    if workers * threads > cores:
        logger.warning(
            f"{workers * threads} threads will share {cores} cores, so times will be too long."
        )
    return LocalPool(workers)


def _rehearse(spec: Spec, todo: Iterable[PlannedRun], pool: LocalPool | ClusterPool) -> None:
    """Try each method on a few points, on one worker of each machine.

    That fills Numba's cache for the other workers, and finds parameters out of range.
    """
    logger.info("Preparing the methods; the first time, this compiles their kernels.")
    mistakes = {}
    trials = {(r.method.label, Kind.of(r.case.instance)): r.method for r in todo if r.case.instance}
    for (label, kind), method in trials.items():
        for reply in pool.on_each_machine(Job(method.method, method.parameters, kind)):
            if reply.refused:
                mistakes[label] = f"the parameters of {label}: {reply.error}"
    refuse_mistakes(spec.path, list(mistakes.values()))


def _dispatch(todo: list[PlannedRun], pool: LocalPool | ClusterPool, ledger: _Ledger) -> None:
    """Keep the pool busy, and save each run as it ends."""
    waiting = deque(todo)
    running: dict[Future[Reply], PlannedRun] = {}
    announce = _announcer(len(todo))
    announce(0)

    def collect() -> None:
        for future in [future for future in running if future.done()]:
            ledger.enter(running[future], _reply(future))
            del running[future]  # only now, in case Ctrl-C comes while saving
            announce(len(todo) - len(waiting) - len(running))

    try:
        while waiting or running:
            for _ in range(min(len(waiting), pool.capacity() - len(running))):
                run = waiting.popleft()
                running[pool.submit(run.job())] = run
            wait(running, timeout=1, return_when=FIRST_COMPLETED)
            collect()
    finally:
        collect()


def _announcer(total: int) -> Callable[[int], None]:
    """Return a function that updates a terminal's progress line, and now and then the log."""
    logged = time.monotonic()

    def announce(done: int) -> None:
        nonlocal logged
        stage = f"{done:,} of {total:,} runs done"
        logger.debug(stage, extra={"stage": stage})
        if time.monotonic() > logged + _LOG_SECONDS:
            logged = time.monotonic()
            logger.info(stage)

    return announce


def _reply(future: Future[Reply]) -> Reply:
    try:
        return future.result()
    except Exception as error:
        return Reply(error=describe(error))
