"""A solve leaves the caller's HiGHS, BLAS, children and exceptions as they were."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from model_checks import random_instance
from threadpoolctl import threadpool_info, threadpool_limits

from mflp_models import Instance
from mflp_solvers import solve
from mflp_solvers.core.highs import LinearProgram

GRID = Instance(np.indices((8, 8)).reshape(2, -1).T, 7)


def users_highs(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addVariable(lb=1, obj=1)
    return highs.run() == highspy.HighsStatus.kOk


def on_a_new_thread(function):
    """HiGHS keeps a scheduler for each thread, so the test's must not be pytest's."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def prove_a_small_one():
    assert solve(random_instance(0), "mip").status == "optimal"


@pytest.mark.parametrize("threads", [1, 3])
def test_the_users_highs_chooses_its_threads_after_exact_has_used_highs(threads, monkeypatch):
    calls, original = [], LinearProgram.solve
    monkeypatch.setattr(
        LinearProgram, "solve", lambda *args, **more: calls.append(1) or original(*args, **more)
    )

    def program():
        solve(GRID, "exact", iterations=40, threads=1)
        loads = [3, 3, 2.5, *[0.01] * 13]  # They cannot be packed, and are too many to enumerate.
        solve(Instance(range(16), 2, loads=loads, capacity=5), iterations=40, threads=1)
        return users_highs(threads)

    assert on_a_new_thread(program)
    assert calls


def test_the_users_highs_keeps_its_threads_across_mip():
    def program():
        before = users_highs(3)
        prove_a_small_one()
        return before, users_highs(3)

    assert on_a_new_thread(program) == (True, True)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_mip_runs_in_a_child_forked_after_highs_has_run():
    highspy.Highs.resetGlobalScheduler(True)  # other tests are users of HiGHS too
    prove_a_small_one()
    child = multiprocessing.get_context("fork").Process(target=prove_a_small_one)
    try:
        assert users_highs(3)
        child.start()
        child.join(300)
        assert child.exitcode == 0
    finally:
        highspy.Highs.resetGlobalScheduler(True)
        if child.is_alive():
            child.kill()


def test_mip_runs_in_several_threads_at_once():
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: solve(random_instance(0), "mip"), range(3)))
    assert {(result.status, result.cost) for result in results} == {("optimal", results[0].cost)}


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_mip_raises_what_progress_raises(error):
    raised = []

    def progress(state):
        if state.lower_bound and not raised:
            raised.append(state)
            raise error

    with pytest.raises(error):
        solve(random_instance(0, n=16, k=3), "mip", progress=progress)


def test_overlapping_solves_give_blas_its_threads_back():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    first_began, second_began, first_ended = (threading.Event() for _ in range(3))
    during = []

    def first():
        solve(GRID, "cooper", progress=lambda _: (first_began.set(), second_began.wait(300)))
        first_ended.set()

    def second(_):
        second_began.set()
        first_ended.wait(300)
        during.append(blas_threads())

    solve(GRID, "cooper")
    # Set on a thread that ends, since a living one may keep others from changing the limit.
    limits = on_a_new_thread(lambda: threadpool_limits(2, "blas"))
    with ThreadPoolExecutor(1) as pool:
        before, running = blas_threads(), pool.submit(first)
        first_began.wait(300)
        solve(GRID, "cooper", progress=second)
        running.result()
        after = blas_threads()
    on_a_new_thread(limits.restore_original_limits)
    assert (during[0], after) == ({1}, before)
