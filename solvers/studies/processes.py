"""Worker processes on this machine.

The standard library's pools do not fit: one dead process fails every run in flight, their workers
outlive a killed parent, and a Dask worker may not start them.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress

from .jobs import Job, Reply


class _Process:
    """One worker, which runs one job at a time."""

    def __init__(self) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self.popen = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            # Out of reach of the terminal's Ctrl-C, which is for the study to handle.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def ask(self, job: Job) -> Reply:
        assert self.popen.stdin and self.popen.stdout
        try:
            pickle.dump(job, self.popen.stdin)
            self.popen.stdin.flush()
            return pickle.load(self.popen.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return Reply(error=self._cause_of_death())

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.popen.wait(5)
        self.popen.kill()
        code = self.popen.wait()
        cause = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        self._output.seek(0)
        last_words = self._output.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"the worker process {cause}", *last_words])

    def close(self) -> None:
        with suppress(OSError), self._output, self.popen:
            self.popen.kill()


class Processes:
    """Workers that are started on demand and used again. Safe to share between threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Process] = []

    def perform(self, job: Job, abandoned: Callable[[], bool]) -> Reply:
        """Run a job in a process of its own, which is killed once `abandoned()` is true."""
        process = self._take()
        with ThreadPoolExecutor(1) as asker:
            reply = asker.submit(process.ask, job)
            while not wait([reply], timeout=0.1).done:
                if abandoned():
                    process.popen.kill()
        with self._lock:
            self._idle.append(process)
        return reply.result()

    def _take(self) -> _Process:
        with self._lock:
            while self._idle:
                process = self._idle.pop()
                if process.popen.poll() is None:
                    return process
                process.close()
        return _Process()

    def stop_idle(self) -> None:
        """End the workers that have no job."""
        with self._lock:
            while self._idle:
                self._idle.pop().close()


class LocalPool:
    """Runs jobs on this machine."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._processes = Processes()
        self._threads = ThreadPoolExecutor(workers)
        self._closed = threading.Event()

    def capacity(self) -> int:
        """Return how many jobs may run at a time."""
        return self._workers

    def submit(self, job: Job) -> Future[Reply]:
        """Start a job."""
        return self._threads.submit(self._processes.perform, job, self._closed.is_set)

    def on_each_machine(self, job: Job) -> list[Reply]:
        """Run a job once, and wait for it."""
        return [self.submit(job).result()]

    def close(self) -> None:
        """End every worker, busy or not."""
        self._closed.set()
        self._threads.shutdown(cancel_futures=True)
        self._processes.stop_idle()
