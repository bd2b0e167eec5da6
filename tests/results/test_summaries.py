"""What results of every kind say about themselves, as text, in a notebook and as a graph."""

import math
from dataclasses import replace

import networkx as nx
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

from mflp_models import InputError, Instance
from mflp_solvers import Comparison, Sweep, compare, solve, sweep
from mflp_solvers.results.problem_line import describe_instance
from mflp_solvers.results.result import Unconstrained
from mflp_solvers.results.tables import center_table

LINE = Instance([0, 1, 10, 12], 2)


def column(table, title):
    return [row[table.header.index(title)] for row in table.rows]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"capacity": [3, math.inf]}, "capacity 3 to unlimited for a total demand of 4"),
        ({"capacity": 9, "loads": [4, 3, 2, 1]}, "a total load of 10; each point served whole"),
        ({"capacity": 3, "split": True}, "points may be shared"),
        ({"max_distance": 2500}, "every point within 2,500"),
        ({"sites": "points", "rounding": "down"}, "every point a site; distances rounded down"),
        ({"sites": [0, 5, 9], "opening_cost": 7, "k": None}, "among 3 sites; opening cost 7"),
        ({"sites": [0, 5], "opening_cost": 7, "existing": [[3]]}, "3 sites; opening cost 7"),
    ],
)
def test_the_first_line_states_every_part_of_the_problem(changes, words):
    assert words in describe_instance(LINE.replace(**changes))
    assert words not in describe_instance(LINE)


def test_the_first_line_names_the_measure_and_the_coordinate_system():
    assert "3 points with a table of distances" in describe_instance(table_result().instance)
    feet = Instance([[1e6, 2e5]], 1, crs="EPSG:2263")
    assert "in the plane (EPSG:2263, unit: US survey foot)" in describe_instance(feet)
    pyproj = pytest.importorskip("pyproj")
    spelt_out = feet.replace(crs=pyproj.CRS("EPSG:25832").to_wkt())
    assert "(ETRS89 / UTM zone 32N, unit: metre)" in describe_instance(spelt_out)


def test_optimal_shows_its_tolerance_unless_that_is_the_default():
    def subjects(**options):
        yield solve(LINE, threads=1, **options)
        yield compare(LINE, "cooper,exact", threads=1, **options)
        yield sweep(LINE, [1, 2], threads=1, **options)

    for loose, usual in zip(subjects(gap=0.05), subjects(), strict=True):
        assert set(column(loose.table(), "status")) == {"optimal (within 5%)"}
        assert "optimal (within 5%)" in str(loose)
        assert "optimal (within 5%)" in loose._repr_html_()
        assert set(column(usual.table(), "status")) == {"optimal"}


def test_large_numbers_are_grouped_and_stay_aligned_but_coordinates_are_not():
    result = built(Instance([[500000, 0], [510000, 0]], 1, [7e6, 6214444.055]), [[500000, 0]])
    assert column(result.table(), "cost") == ["62,144,440,550"]
    assert result.table().numeric_columns()[1]
    assert column(center_table(result), "load") == ["13,214,444"]
    assert column(center_table(result), "x") == ["500000.0"]


def test_loads_stand_against_capacities_with_shared_points_counted_by_their_shares():
    table = center_table(shared_result())
    assert (column(table, "load"), column(table, "capacity")) == (["7", "5"], ["7", "7"])
    assert column(table, "price") == ["1.000000", "-"]
    assert list(map(float, column(table, "mean distance"))) == pytest.approx([9 / 7, 7 / 5])
    assert list(map(float, column(table, "longest"))) == [3, 4]


@pytest.mark.parametrize("shown", [str, lambda result: result._repr_html_()])
def test_the_constraints_cost_is_told_with_the_range_that_the_bounds_prove(shown):
    text = shown(shared_result())
    assert "1.00000 more, or 6.67%" in text  # 16 against 15
    assert "between 3.33% and 14.29%" in text  # 15.5 / 15, and 16 / 14
    assert "1 of 2 centres is full" in text
    assert "1 point is shared" in text
    worse = replace(shared_result(), unconstrained=Unconstrained(17.0, 14.0))
    assert "no cheaper solution was found" in shown(worse)


def test_sites_are_named_and_the_cost_is_given_in_its_two_parts():
    result = sites_result()
    assert column(center_table(result), "name") == ["West", "East"]
    assert column(center_table(result), "opening cost") == ["10", "30"]
    assert column(result.table(), "k") == ["2"]
    for text in (str(result), result._repr_html_()):
        assert "51.00000 (11.00000 for transport, 40.00000 for opening)" in text
    assert center_table(table_result()).header[:4] == ["center", "site", "name", "points"]


def test_no_solution_gives_its_reason_and_unknown_is_never_called_infeasible():
    proved, open_question = infeasible_result(), unknown_result()
    compared = Comparison(proved.instance, (proved,), bounds={"exact": math.inf})
    swept = Sweep(proved.instance, (proved, shared_result()), opening_cost=1.0)
    for subject in (proved, compared, swept):
        for text in (str(subject), subject._repr_html_()):
            assert "infeasible" in text
            assert REASON[1:] in text
            assert not {"inf", "nan"} & set(text.split())
    assert "the best k is 2" in str(swept)
    only_open = (open_question.instance, (open_question,))
    for subject in (open_question, Comparison(*only_open), Sweep(*only_open)):
        assert "none was ruled out" in str(subject)
        assert "infeasible" not in str(subject)


@pytest.mark.parametrize("result", [shared_result(), sites_result(), table_result()])
def test_the_graphs_edges_add_up_to_the_transport_cost(result):
    graph = result.to_networkx()
    assert graph.size("weight") == pytest.approx(result.transport_cost)
    assert len(nx.get_node_attributes(graph, "pos")) == len(graph) * result.instance.has_positions


def test_the_graph_has_shares_capacities_and_closed_sites():
    graph = shared_result().to_networkx()
    assert [edge["share"] for edge in graph["point", 1].values()] == [0.75, 0.25]
    assert graph.nodes["center", 0]["capacity"] == 7
    graph = sites_result().to_networkx()
    assert list(nx.isolates(graph)) == [("site", 1)]
    assert graph.nodes["site", 1]["name"] == "Middle"
    with pytest.raises(InputError, match="infeasible"):
        infeasible_result().to_networkx()


def test_a_comparison_and_a_sweep_tell_what_the_constraints_cost_whichever_method_is_best():
    # Without the limit 0 and 20 open, for 9. That leaves the point at 10 too far from both.
    instance = Instance([0, 9, 10, 20], 2, [9, 1, 0, 9], sites="points", max_distance=9.5)
    compared = compare(instance, "search,exact", threads=1)
    assert compared.best.method == "search"
    for subject in (compared, sweep(instance, [1, 2], threads=1)):
        assert "Without the distance limit, the best cost found is 9.000000" in str(subject)
    assert str(compared["search"]).count("exact: ") == 1


def test_only_a_centre_without_room_is_full_and_a_price_is_told_only_if_there_is_one():
    roomy = built(Instance([0, 1, 10], 2, [3, 3, 3], capacity=[7, 5]), [0, 10])
    assert "No centre is full" in str(replace(roomy, prices=np.array([0, 2.5])))
    assert "The highest price is 2.5, at centre 1" in str(replace(roomy, prices=np.array([0, 2.5])))
    assert "price" not in str(replace(shared_result(), prices=np.zeros(2)))


def test_a_verdict_says_whether_it_can_be_checked():
    proved = replace(infeasible_result(), certificate={"kind": "total_load"})
    assert "a certificate, which verify checks" in str(proved)
    assert "no certificate" in str(replace(proved, certificate=None))
    assert "that of the method mip" in str(replace(proved, certificate=None, bound_method="mip"))


def test_more_time_is_advised_only_if_the_time_ran_out():
    assert "more time" in str(replace(unknown_result(), stop_reason="time_limit"))
    assert "more time" not in str(replace(unknown_result(), stop_reason="converged"))
    gave_up = replace(unknown_result(), method="cooper", stop_reason="converged")
    prover = replace(gave_up, method="exact", stop_reason="time_limit")
    advice = str(Comparison(gave_up.instance, (gave_up, prover), bounds={"exact": 0.0}))
    assert "more time" in advice
    assert "use the method exact" not in advice


def test_a_distance_that_is_only_rounding_noise_adds_no_decimals_to_its_column():
    result = built(Instance([0, 7050.25, 30000], 2), [0, 30000 + 1e-10])
    assert column(center_table(result), "longest") == ["7,050.250", "0.000"]
