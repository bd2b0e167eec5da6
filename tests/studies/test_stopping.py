"""The real command, killed, interrupted and resumed."""

import json
import os
import signal
import sys

import pytest

from mflp_models import InputError, Instance
from mflp_solvers import solve
from mflp_solvers.studies import run_study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def test_a_study_killed_halfway_resumes_with_one_row_per_run(space):
    points = space.points("a.csv", 1500)
    space.write("""
        instances = ["a.csv"]
        k = [10, 11]
        methods = ["cooper"]
        seeds = "0:19"
        options = { iterations = 1 }
    """)
    process = space.start("--workers", "2")
    space.wait_until(lambda: len(space.stored()) >= 15)
    process.send_signal(signal.SIGSTOP)
    workers = space.workers_of(process.pid)
    process.kill()
    process.wait()
    before = space.stored()
    assert workers
    assert len(before) < 40
    space.wait_until(lambda: all(map(space.has_ended, workers)), 30)

    resumed = space.start("--workers", "1", "--json")
    document = json.loads(resumed.communicate()[0])
    assert resumed.returncode == 0
    assert (document["reused"], document["finished"]) == (len(before), 40)
    assert before.items() <= space.stored().items()
    assert [(int(r["k"]), int(r["seed"]), float(r["cost"])) for r in space.table()] == [
        (k, seed, solve(Instance(points, k), "cooper", seed=seed, iterations=1).cost)
        for k in (10, 11)
        for seed in range(20)
    ]


def test_a_busy_worker_ends_with_a_killed_study(space):
    space.slow_study(200)
    process = space.start("--workers", "1")
    worker = space.worker_in_slow_run(process.pid)
    process.kill()
    space.wait_until(lambda: space.has_ended(worker), 30)
    assert len(space.stored()) == 1


def test_ctrl_c_keeps_finished_runs_only_and_a_second_study_is_kept_out(space):
    space.slow_study(200)
    process = space.start("--workers", "1", "--json")
    worker = space.worker_in_slow_run(process.pid)
    with pytest.raises(InputError, match="another study is writing"):
        run_study(space.file, space.out)

    os.killpg(process.pid, signal.SIGINT)
    output, errors = process.communicate(timeout=100)
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert json.loads(output)["interrupted"]
    assert [row["status"] for row in space.table()] == ["feasible", "pending", "pending"]
    assert len(space.stored()) == 1
    assert space.has_ended(worker)


def test_a_run_whose_worker_is_killed_fails_alone(space):
    space.slow_study(200)
    process = space.start("--workers", "1")
    space.worker_in_slow_run(process.pid).kill()
    summary = process.communicate(timeout=100)[0]
    assert process.returncode == 0
    assert [row["status"] for row in space.table()] == ["feasible", "failed", "feasible"]
    assert "killed by signal 9" in space.table()[1]["error"]
    assert "killed by signal 9" in summary
    assert len(space.stored()) == 2
