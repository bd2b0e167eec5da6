"""How a result shows itself: as text, in a notebook and as a graph."""

from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from mflp_models import Instance
from mflp_solvers import compare, solve, sweep
from mflp_solvers.core.text import format_gap, format_number

SHOPS = Instance([[0, 0], [4, 0], [100, 0]], 2, [5, 2, 1], existing=[[0, 0]], names=[*"ABC"])


def test_the_graph_joins_each_point_to_its_centre():
    graph = solve(SHOPS, "cooper", start=[[99, 0]]).to_networkx()
    assert list(nx.connected_components(graph)) == [
        {("center", 0), ("point", 0), ("point", 1)},
        {("center", 1), ("point", 2)},
    ]
    assert graph.size("weight") == graph.graph["cost"] == 8
    assert graph.nodes["point", 1] == {"kind": "point", "pos": (4, 0), "weight": 2, "name": "B"}
    assert graph.nodes["center", 0] == {"kind": "center", "pos": (0, 0), "existing": True}
    assert graph.edges[("point", 1), ("center", 0)]["distance"] == 4


@pytest.mark.parametrize(
    ("bound", "gap", "status"),
    [(None, None, "feasible"), (6.0, 0.25, "optimal"), (5.0, 0.375, "feasible")],
)
def test_optimal_needs_a_proven_gap_within_the_option(bound, gap, status):
    result = replace(solve(SHOPS, "cooper", gap=0.25), cost=8.0, lower_bound=bound)
    assert (result.gap, result.status) == (gap, status)


def test_notebooks_get_tables_in_which_names_stay_text():
    instance = SHOPS.replace(name="<b>&", axes=["<i>", "y"])
    subjects = [
        solve(instance, "cooper"),
        compare(instance, "cooper"),
        sweep(instance, [2], method="cooper"),
    ]
    for subject in subjects:
        page = ElementTree.fromstring(subject._repr_html_().replace("<br>", "\n"))
        assert page.find("p").text.startswith("<b>&: 3 weighted points")
        assert "8.000000" in [cell.text for cell in page.iter("td")]


def test_centres_far_from_the_origin_are_told_apart():
    text = str(solve(Instance(1e7 + np.array([0.125, 0.375]), 2)))
    assert "10000000.125" in text
    assert "10000000.375" in text


def test_a_long_summary_says_what_it_leaves_out():
    text = str(solve(Instance(np.eye(40), 40)))
    assert "first 30 of 40 centres" in text
    assert "40 coordinates of each centre are not shown" in text


@pytest.mark.parametrize(
    ("gap", "text"), [(0, "0%"), (1e-12, "0.0001%"), (1e-4, "0.0100%"), (0.12341, "12.35%")]
)
def test_a_gap_is_never_understated(gap, text):
    assert format_gap(gap) == text


@pytest.mark.parametrize("value", [1.2345678e-30, 0.0012345678, 22.135206, 6.3e10, 1.2345678e90])
def test_numbers_keep_seven_digits_at_any_scale(value):
    assert float(format_number(value).replace(",", "")) == pytest.approx(value, rel=5e-7, abs=0)
