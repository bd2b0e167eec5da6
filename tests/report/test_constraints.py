"""Plots and pages for sites, networks, capacities, distance limits and missing solutions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from built_results import (
    REASON,
    built,
    infeasible_result,
    shared_result,
    sites_result,
    table_result,
    unknown_result,
)
from matplotlib.collections import LineCollection

from mflp_models import InputError, Instance
from mflp_models.distances import Network
from mflp_solvers import Comparison, Sweep
from mflp_solvers.core.proposal import Step
from mflp_solvers.report import (
    plot_history,
    plot_loads,
    plot_progress,
    plot_solution,
    plot_sweep,
    render_report,
)
from mflp_solvers.report.coverage import Coverage, coverage_table
from mflp_solvers.report.overlays import border_layer, reach_layers
from mflp_solvers.report.view import View


def marks(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines}


def circle_of(result):
    view = View.of(result.instance)
    (layer,) = reach_layers(view, result, [0])
    return view, layer.path.vertices[np.isfinite(layer.path.vertices).all(axis=1)]


@pytest.mark.parametrize("center", [[10, 50], [179, -20], [0, 89]])
def test_a_limits_circle_on_the_globe_is_at_that_distance_from_its_centre(center):
    instance = Instance([center], 1, metric="great-circle", unit="miles", max_distance=900)
    view, circle = circle_of(built(instance, [center]))
    apart = instance.space.between(view.projection.locate(circle), np.array(center, float))
    assert apart == pytest.approx(np.full(121, 900))


@pytest.mark.parametrize(("rounding", "radius"), [(None, 2.2), ("down", 3), ("nearest", 2.5)])
def test_a_limits_circle_holds_all_that_rounds_to_within_it(rounding, radius):
    instance = Instance([[1, 1]], 1, sites="points", max_distance=2.2, rounding=rounding)
    _, circle = circle_of(built(instance, sites=[0]))
    assert np.hypot(*(circle - 1).T) == pytest.approx(radius)


def test_borders_are_drawn_only_where_the_nearest_centre_serves():
    points, centers = np.random.default_rng(0).random((500, 2)), np.array([[0.2, 0.5], [0.6, 0.5]])

    def borders(instance):
        return border_layer(View.of(instance), built(instance, centers), np.array([[0, 0], [1, 1]]))

    assert borders(Instance(points, 2)).path.vertices[:, 0] == pytest.approx([0.4, 0.4])
    assert borders(Instance(points, 2, capacity=500)) is None
    table = np.abs(points[:, None] - centers).sum(axis=2)
    assert borders(Instance.from_distances(table, 2, points=points, sites=centers)) is None


def test_a_network_is_drawn_with_its_closed_sites_and_no_circles(ax):
    roads = np.array([[[0, 0], [10, 2]], [[10, 2], [0, 0]], [[10, 2], [20, 0]]], dtype=float)
    network = Network(np.array([[3.0, 9, 30], [0, 11, 21], [25, 12, 4]]), roads)
    plot_solution(ax, sites_result(table=network, max_distance=50))
    (drawn,) = ax.patches
    assert drawn.get_path().vertices.reshape(-1, 2, 2).tolist() == roads[[0, 2]].tolist()
    assert marks(ax)["closed site"] == [[10, 2]]
    assert not any(isinstance(item, LineCollection) for item in ax.collections)


def test_a_shared_point_is_joined_to_both_its_centres(ax):
    plot_solution(ax, shared_result())
    links = [link.tolist() for link in ax.collections[0].get_segments()]
    assert [end for start, end in links if start == [0, 3]] == [[0, 0], [4, 3]]
    assert {"shared point", "distance limit"} <= set(marks(ax))


def test_loads_are_drawn_against_capacities(ax):
    bars = {
        bar.get_label(): list(bar.datavalues) for bar in plot_loads(ax, shared_result()).containers
    }
    assert bars == {"capacity": [7, 7], "load": [5], "load of a full centre": [7]}


@pytest.mark.parametrize(
    ("plot", "result", "cause"),
    [
        (plot_solution, table_result(), "no positions"),
        (plot_loads, sites_result(), "capacities"),
        (plot_progress, infeasible_result(), "no solution"),
    ],
)
def test_a_plot_says_what_the_result_lacks(ax, plot, result, cause):
    with pytest.raises(InputError, match=cause):
        plot(ax, result)


def test_demand_within_each_distance_counts_shares_and_no_weightless_point():
    result = shared_result()  # Of 12, 7 travels nowhere, 4 travels 3, and 1 travels 4.
    assert Coverage(result).within([0, 2.9, 3, 4]) == pytest.approx([7 / 12, 7 / 12, 11 / 12, 1])
    assert [Coverage(result).distance_for(share) for share in (0.5, 0.9, 1)] == [0, 3, 4]
    remote = built(Instance([0, 1, 50, 900], 1, [1e9, 1e9, 1, 0]), [0])
    table, _ = coverage_table([("", remote)], remote)
    assert [row[1] for row in table.rows[-2:]] == ["99.9%", "100.0%"]
    assert table.rows[-1][0] == "50"


@pytest.mark.filterwarnings("error")
def test_a_sweep_goes_on_past_values_of_k_without_a_solution(ax):
    results = (infeasible_result(), shared_result(), built(shared_result().instance.replace(k=3)))
    swept = Sweep(results[0].instance, results, opening_cost=1.0)
    drawn = marks(plot_sweep(ax, swept))
    assert [drawn[label][0][0] for label in ("infeasible", "best: k = 2", "unknown")] == [1, 2, 3]
    page = render_report(swept)["report.html"].decode()
    assert "<h1>With 2 centres, the total weighted distance is 16," in page
    assert REASON[1:] in page
    assert page.count("1.00000 more") == page.count("A circle is the distance limit") == 1


@pytest.mark.filterwarnings("error")
def test_a_page_without_a_solution_says_which_kind_and_shows_only_the_points():
    proved = infeasible_result()
    compared = Comparison(proved.instance, (proved,) * 3, bounds={"exact": math.inf})
    for subject in (proved, compared, Sweep(proved.instance, (proved,), opening_cost=1.0)):
        files = render_report(subject)
        assert set(files) == {"report.html", "solutions.png"}
        assert b"<h1>With 1 centre, the problem is infeasible" in files["report.html"]
        assert REASON[1:].encode() in files["report.html"]
    assert render_report(compared)["solutions.png"] == render_report(proved)["solutions.png"]
    page = render_report(unknown_result())["report.html"]
    assert b"whether there is one is unknown" in page
    assert b"infeasible" not in page


@pytest.mark.filterwarnings("error")
def test_a_comparison_draws_a_method_that_found_nothing_beside_one_that_did():
    results = (replace(unknown_result(), method="cooper"), shared_result())
    files = render_report(Comparison(results[0].instance, results, bounds={"search": 15.5}))
    assert {"solutions.png", "loads.png", "progress.png"} <= set(files)
    assert b"1.00000 more, or 6.67%" in files["report.html"]


def test_without_positions_the_page_has_no_map():
    files = render_report(table_result())
    assert set(files) == {"report.html", "progress.png"}
    assert b"<canvas" not in files["report.html"]
    assert b"Demand within each distance" in files["report.html"]


def test_a_distance_within_the_limits_tolerance_is_not_rounded_up_past_the_limit():
    result = built(Instance([0, 900 + 1e-7], 1, max_distance=900), [0])
    assert coverage_table([("", result)], result)[0].rows[-1] == ["900", "100.0%"]


def test_the_penalty_for_breaking_the_limit_does_not_flatten_the_history(ax):
    result = shared_result()
    steps = [Step(objective, 16, 1, 0, result.centers, None) for objective in (1e9, 17, 16)]
    assert plot_history(ax, replace(result, history=tuple(steps))).get_ylim()[1] < 100


@pytest.mark.parametrize(
    "settings",
    [
        {"radius": 3, "min_covered": 0.5},
        {"suppliers": [[9, 9]], "min_load": 1, "unserved_cost": 50, "power": 2},
    ],
)
def test_the_page_is_drawn_whether_or_not_dca_can_show_its_steps(settings):
    instance = Instance([[0, 0], [0, 3], [4, 3], [4, 6]], 2, **settings)
    page = dict(render_report(built(instance, [[0, 1], [4, 4]], allocation=[0, 0, 1, 1])))
    assert (b"DCA step by step" in page["report.html"]) == ("min_covered" not in settings)
