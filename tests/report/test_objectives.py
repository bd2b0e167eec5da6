"""Reports, files and sweeps speak of each objective in its own terms."""

import csv
import json

import pytest
from built_results import built

from mflp_models import Instance
from mflp_solvers import Sweep, read_result, save
from mflp_solvers.report import plot_solution, plot_sweep
from mflp_solvers.report.contents import result_page

POINTS, WEIGHTS = [[0, 0], [0, 1], [3, 0], [10, 0]], [4, 3, 2, 1]
NAMES, CENTERS = ["Ash", "Birch", "Cedar", "Dale"], [[0, 0], [3, 0]]


def towns(k=2, **settings):
    return Instance(POINTS, k, WEIGHTS, names=NAMES, **settings)


@pytest.mark.parametrize(
    ("instance", "bound", "headline"),
    [
        (
            towns(objective="cover", radius=0.5),
            3.0,
            "With 2 centres, 60.0% of demand is within 0.5; no plan covers more than 70.0%.",
        ),
        (
            towns(objective="longest"),
            3.5,
            "With 2 centres, the longest trip is 7, at most 50.00% from optimal.",
        ),
        (
            towns(None, objective="count", radius=7),
            1.0,
            "2 centres are enough; no plan has fewer than 1.",
        ),
        (towns(power=2, norm=1), 52.0, "With 2 centres, the total cost is 52, which is optimal."),
    ],
)
def test_the_headline(instance, bound, headline):
    page = result_page(built(instance, CENTERS, lower_bound=bound))
    assert page.headline == headline
    assert "The mean distance to a centre is 1, by weight." in page.evidence


def test_shares_within_each_distance_count_the_demand_that_is_not_served():
    sections = result_page(built(towns(unserved_cost=2), CENTERS)).sections
    table = next(one.table for one in sections if one.title == "Demand within each distance")
    assert table.rows[-1] == ["1", "90.0%"]


def test_the_picture_crosses_the_points_that_are_not_covered(ax):
    plot_solution(ax, built(towns(objective="cover", radius=0.5, capacity=9), CENTERS))
    (crosses,) = (line for line in ax.lines if line.get_label() == "not covered")
    assert crosses.get_xydata().tolist() == [[0, 1], [10, 0]]


def test_the_files_mark_them_and_open_again(tmp_path):
    instance = towns(unserved_cost=200, radius=50, metric="great-circle")
    result = built(instance, CENTERS, options={"gap": 1e-4, "seed": 0, "time_limit": 1})
    save(result, tmp_path, report=False)
    rows = list(csv.DictReader((tmp_path / "assignments.csv").read_text().splitlines()))
    assert [row["covered"] for row in rows] == ["true", "false", "true", "false"]
    assert (rows[3]["center"], rows[3]["distance"]) == ("-1", "")
    features = json.loads((tmp_path / "solution.geojson").read_text())["features"]
    assert features[-1]["properties"]["distance"] is None
    opened = read_result(tmp_path / "result.json", result.instance)
    assert (opened.covered, opened.unserved_cost) == (6, 200)
    assert result.to_networkx().degree["point", 3] == 0


def test_a_sweep_gives_cover_against_k(ax):
    results = [built(towns(k, objective="cover", radius=1), CENTERS[:k]) for k in (1, 2)]
    swept = Sweep(results[0].instance, tuple(results))
    assert [row[:2] for row in swept.table().rows] == [["1", "70.00%"], ["2", "90.00%"]]
    assert plot_sweep(ax, swept).get_title() == "Cover against k"
    assert ax.lines[0].get_ydata().tolist() == [70, 90]
