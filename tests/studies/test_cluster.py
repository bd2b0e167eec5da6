"""Studies on a real Dask cluster, on loopback."""

import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from mflp_models import InputError
from mflp_solvers.studies import cluster, run_study, running

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("no_picture")

STUDY = """
    instances = [
        "paper14",
        { source = "a.csv", existing = [[5, 5]] },
        { source = "globe.csv", unit = "miles" },
    ]
    k = [3]
    seeds = [0, 1]
    methods = ["cooper", "dca", "search", "exact"]
"""


def local_cluster(**arguments):
    return distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        **arguments,
    )


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster() as started:
        yield started.scheduler_address


def test_costs_are_the_same_as_locally_without_the_files(space, scheduler, monkeypatch):
    space.points("a.csv", 25)
    (space.path / "globe.csv").write_text("lon,lat,weight\n179,0,1\n-179,5,2\n10,50,3\n20,40,1\n")
    local = run_study(space.write(STUDY), space.path / "local", workers=1)

    def open_pool_after_removing_the_files(*arguments, open_pool=running._open_pool):
        for file in space.path.glob("*.csv"):
            file.unlink()
        return open_pool(*arguments)

    monkeypatch.setattr(running, "_open_pool", open_pool_after_removing_the_files)
    remote = run_study(space.file, space.out, scheduler=scheduler)
    assert (remote.reused, len(space.stored())) == (0, 24)
    assert [(row.key, row.cost) for row in remote.rows] == [(r.key, r.cost) for r in local.rows]


def test_a_killed_study_frees_the_cluster_and_resumes(space, scheduler):
    space.slow_study(200)
    process = space.start("--scheduler", scheduler)
    worker = space.worker_in_slow_run(os.getpid())
    process.kill()
    space.wait_until(lambda: space.has_ended(worker), 60)

    study = run_study(space.slow_study(0.1), space.out, scheduler=scheduler)
    assert study.reused == 1
    assert [row["status"] for row in space.table()] == ["feasible"] * 3
    space.wait_until(lambda: not space.workers_of(os.getpid()), 60)


def test_losing_the_cluster_is_named_and_loses_no_run(space, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 5)
    with ThreadPoolExecutor(1) as thread:
        with local_cluster(processes=False) as started:
            address = started.scheduler_address
            study = thread.submit(run_study, space.slow_study(200), space.out, scheduler=address)
            space.wait_until(lambda: space.stored() or study.done())
        with pytest.raises(InputError, match="Finished runs are saved"):
            study.result(timeout=100)
    assert len(space.stored()) == 1


def test_an_address_that_does_not_answer_is_named(space, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    space.write('instances = ["paper14"]\nmethods = ["cooper"]')
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            run_study(space.file, space.out, scheduler=address)


def test_a_missing_extra_is_named(space, scheduler, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    space.write('instances = ["paper14"]\nmethods = ["cooper"]')
    with pytest.raises(InputError, match="extra `dask`"):
        run_study(space.file, space.out, scheduler=scheduler)
