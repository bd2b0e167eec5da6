"""What a report says, and that odd input still gets one."""

import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from mflp_models import InputError, Instance, read_instance
from mflp_solvers import solve
from mflp_solvers.report import render_report
from mflp_solvers.report.descent import find_descent, sample_rows
from mflp_solvers.report.wording import evidence, headline

ODD = {
    "one place on the pole": Instance([[10, 90]], 1, metric="great-circle"),
    "one place in five dimensions": Instance([[1, 2, 3, 4, 5]] * 2, 2),
    "a line with only existing centres": Instance([[0], [1], [5]], 1, [1, 0, 2], existing=[[9]]),
}


@pytest.mark.parametrize(
    ("bound", "ending"),
    [
        (None, "is 200; how far that is from optimal has not been proved."),
        (0.0, "is 200; how far that is from optimal has not been proved."),
        (150.0, "is 200, at most 25.00% from optimal."),
        (199.99999999, "is 200, at most 0.0001% from optimal."),
        (200.0, "is 200, which is optimal."),
    ],
)
def test_the_first_sentence_claims_only_what_the_bound_proves(fourteen, bound, ending):
    assert headline(replace(fourteen.best, cost=200.0, lower_bound=bound)).endswith(ending)


def test_a_stated_bound_is_rounded_down_and_an_early_stop_is_told(fourteen):
    result = replace(fourteen.best, cost=200.0, lower_bound=149.999999, stop_reason="time_limit")
    assert "costs less than 149.9999." in evidence(result)
    assert "time limit" in evidence(result)
    assert "counts as optimal" not in evidence(result)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("instance", ODD.values(), ids=ODD)
def test_input_that_leaves_no_choice_gets_a_page_and_figures(instance):
    settings = {"text.usetex": True, "savefig.facecolor": "black"}
    with matplotlib.rc_context(settings):
        files = render_report(solve(instance))
        assert matplotlib.rcParams["text.usetex"]
    assert b"which is optimal" in files["report.html"]
    assert set(files) == {"report.html", "solutions.png", "progress.png"}
    assert imread(io.BytesIO(files["solutions.png"]))[0, 0].tolist() == [1, 1, 1, 1]


def test_the_slider_repeats_the_users_own_run():
    instance = read_instance("gaussian200", k=3)
    result = solve(instance, "dca-paper", start=instance.points[:3], rho=10)
    descent = find_descent(result)
    assert descent.result.history[-1].cost == pytest.approx(result.cost)
    assert "run above" in descent.origin


def test_a_run_that_cannot_be_repeated_is_not_passed_off_as_the_users():
    result = solve(read_instance("paper14", k=2), "dca")
    assert "run for this page" in find_descent(replace(result, centers=result.centers + 1)).origin


def test_a_sample_keeps_the_heavy_points_and_the_total_weight():
    weights = np.random.default_rng(1).lognormal(0, 2, 50_000)
    rows, sampled = sample_rows(weights, 2_000)
    assert len(rows) == 2_000
    assert set(np.argsort(weights)[-100:]) <= set(rows)
    assert sampled.sum() == pytest.approx(weights.sum(), rel=0.05)


def test_a_report_needs_a_result():
    with pytest.raises(InputError, match="not of a dict"):
        render_report({})
