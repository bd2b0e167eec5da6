"""Runs on a Dask cluster.

A Dask worker hands each job to a child process, as a local study does. Runs then share no solver
state, can be stopped, and cannot take the Dask worker down with them.
"""

import logging
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from mflp_models.errors import InputError

from .jobs import Job, Reply, describe
from .processes import Processes

logger = logging.getLogger("mflp")

CONNECT_SECONDS = 10
IDLE_SECONDS = 5

_processes = Processes()
_idle_timer: threading.Timer | None = None


def perform_on_worker(job: Job) -> Reply:
    """Run a job as a Dask task. The child processes end soon after the last one."""
    from distributed import get_worker

    global _idle_timer
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    try:
        return _processes.perform(
            job, lambda: task.state == "cancelled" or worker.status.name in ("closing", "closed")
        )
    finally:
        timer = threading.Timer(IDLE_SECONDS, _processes.stop_idle)
        timer.daemon = True
        timer.start()
        earlier, _idle_timer = _idle_timer, timer
        if earlier:
            earlier.cancel()


class ClusterPool:
    """Runs jobs through a Dask scheduler. It has the methods of `LocalPool`."""

    def __init__(self, address: str, workers: int | None, threads: int) -> None:
        self._address = address
        self._workers = workers
        self._threads = threads
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        """Return how many jobs the cluster's present workers have threads for."""
        with self._talking():
            counts = self._client.nthreads().values()
        room = sum(max(1, count // self._threads) for count in counts)
        return self._workers or max(1, room)

    def submit(self, job: Job) -> Future[Reply]:
        """Start a job."""
        with self._talking(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # the points are meant to go
            return self._executor.submit(perform_on_worker, job)

    def on_each_machine(self, job: Job) -> list[Reply]:
        """Run a job on one worker of each machine, and wait for them."""
        with self._talking():
            addresses = list(self._client.nthreads())
            if not addresses:
                logger.warning(f"Waiting for a worker to join the scheduler at {self._address}.")
            by_host: dict[str, str | None] = {a.rpartition(":")[0]: a for a in addresses}
            return self._client.gather(
                [
                    self._client.submit(
                        perform_on_worker,
                        job,
                        pure=False,
                        workers=worker,
                        allow_other_workers=worker is not None,
                    )
                    for worker in list(by_host.values()) or [None]
                ]
            )

    def close(self) -> None:
        """Disconnect, which cancels the unfinished jobs and leaves the cluster running."""
        self._client.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError("the connection was lost")
            yield
        except (Exception, CancelledError) as error:
            raise InputError(
                f"the Dask cluster at {self._address} failed ({describe(error)}). Check that it "
                "is running, with this release of mflp on every machine. Finished runs are saved"
            ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed: install mflp with its extra `dask`, "
            "or run `pip install distributed`"
        ) from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {address!r}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
