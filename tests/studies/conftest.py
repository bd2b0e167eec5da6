import csv
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from mflp_solvers.studies import processes, worker


class Workspace:
    """A folder with a study file, its data and its results."""

    def __init__(self, path):
        self.path = path
        self.file = path / "study.toml"
        self.out = path / "out"
        self.started = []

    def write(self, text):
        self.file.write_text(text, encoding="utf-8")
        return self.file

    def points(self, name, n, seed=0):
        points = np.random.default_rng(seed).uniform(0, 100, (n, 2))
        np.savetxt(self.path / name, points, delimiter=",", header="x,y", comments="")
        return points

    def table(self):
        with open(self.out / "runs.csv", newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    def stored(self):
        return {file.name: file.read_bytes() for file in self.out.glob("runs/*.json")}

    def start(self, *arguments):
        """Start the real command in a process group of its own, as a shell would."""
        # A shell's background jobs inherit an ignored Ctrl-C, so the handler is set anew.
        code = (
            "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
            "from mflp_solvers.cli import main; main()"
        )
        process = subprocess.Popen(
            [sys.executable, "-c", code, "study", self.file, "--out", self.out, *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.started.append(process)
        return process

    def slow_study(self, seconds):
        """Write a study of a quick run, one that lasts `seconds`, and another quick one."""
        self.points("many.csv", 500)
        return self.write(f"""
            instances = [{{ source = "many.csv", k = 10 }}]
            [[methods]]
            method = "cooper"
            [[methods]]
            method = "dca-paper"
            parameters = {{ inner_steps = 1_000_000_000, epsilon = 0, rho = 1e9 }}
            options = {{ time_limit = {seconds} }}
            [[methods]]
            method = "kmeans"
        """)

    def worker_in_slow_run(self, pid):
        """Return the worker below a process, once it is busy with `slow_study`'s long run."""
        self.wait_until(self.stored)
        (worker,) = self.workers_of(pid)
        spent = worker.cpu_times().user
        self.wait_until(lambda: worker.cpu_times().user > spent + 0.2)
        return worker

    @staticmethod
    def wait_until(condition, seconds=240):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never held"
            time.sleep(0.005)
        return value

    @staticmethod
    def workers_of(pid):
        """Return the live worker processes below a process."""
        found = []
        for child in psutil.Process(pid).children(recursive=True):
            try:
                if child.cmdline()[-1:] == ["mflp_solvers.studies.worker"]:
                    found.append(child)
            except psutil.NoSuchProcess:
                continue
        return found

    @staticmethod
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True


@pytest.fixture
def space(tmp_path):
    workspace = Workspace(tmp_path)
    yield workspace
    for process in workspace.started:
        with process:
            process.kill()


@pytest.fixture
def no_picture(monkeypatch):
    monkeypatch.setattr("mflp_solvers.studies.plot.profiles_png", lambda _: b"")


@pytest.fixture
def in_process(monkeypatch, no_picture):
    """Answer jobs in this process, for tests of the bookkeeping: a worker takes long to start."""
    monkeypatch.setattr(processes.Processes, "perform", lambda _, job, __: worker.answer(job))
