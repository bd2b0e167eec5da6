"""Sites, tables of distances, networks and the benchmarks' layouts."""

import io
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from readers.reading import as_file, read, refusal, said

from mflp_models import InputError, Instance, read_centers, read_instance
from mflp_models.parsing import limits
from mflp_solvers import solve
from mflp_solvers.output import save

INPUTS = Path(__file__).parent / "inputs" / "positions"
POINTS = "name,x,y,demand,pallets\n007,0,0,2,1\n7,4,0,1,3\nC,9,9,1,2\n"
SITES = "id,name,x,y,capacity,opening_cost\n1,S,1,0,5,10\n2,T,8,8,4,20\n"
MATRIX = [[1, 2], [3, np.inf], [5, 6]]


def with_files(content=POINTS, k=1, **options):
    texts = {name: as_file(v) for name, v in options.items() if isinstance(v, str) and "\n" in v}
    return read(content, k, **options | texts)


@pytest.mark.parametrize(
    ("name", "k", "cost"),
    [("edge-list.txt", 2, 25), ("orlib-pmedcap.txt", 1, 10), ("lorena.dat", 1, 10)],
)
def test_a_benchmarks_file_states_its_whole_problem(name, k, cost):
    instance = read_instance(INPUTS / name)
    assert (instance.k, solve(instance).cost) == (k, cost)
    assert read_instance(INPUTS / name, **instance.reading).fingerprint() == instance.fingerprint()
    if k == 1:
        assert instance.loads.tolist() == [30, 10, 5] and instance.capacity[0] in (60, 90)
        assert read_instance(INPUTS / name, capacity="none").capacity is None


def test_a_table_of_distances_may_be_the_input_too():
    path = INPUTS / "distance-matrix.csv"
    result = solve(read_instance(path, 1, distances=path))
    assert (result.instance.site_names[result.sites[0]], result.cost) == ("Birch", 14)


def test_the_last_of_repeated_edges_counts_and_a_cut_off_file_is_refused():
    assert read("2 2 1\n1 2 3\n2 1 9\n").site_distances().tolist() == [[0, 9], [9, 0]]
    ring = "".join(f"{node} {node + 1} 4\n" for node in range(1, 12))
    assert "12 edges, but 11 follow" in refusal("12 12 2\n" + ring)


def test_a_warehouse_file_has_costs_for_whole_demands_and_no_k():
    content = "2 2\n{} 7.\n{} 0.\n 3\n 30. 60.\n 4\n 80. 40.\n"
    instance = read(content.format(5, 6), None)
    assert (instance.k, instance.site_distances().tolist()) == (None, [[30, 60], [80, 40]])
    assert [instance.weights.tolist(), instance.loads.tolist()] == [[1, 1], [3, 4]]
    assert [instance.capacity.tolist(), instance.opening_cost.tolist()] == [[5, 6], [7, 0]]
    open_capacity = content.format("capacity", "capacity")
    assert "--capacity" in refusal(open_capacity)
    assert read(open_capacity, None, capacity="9").capacity.tolist() == [9, 9]


def test_columns_are_used_only_when_asked_for():
    unasked = with_files(sites=SITES)
    assert (unasked.capacity, unasked.opening_cost, unasked.site_names) == (None, None, ("S", "T"))
    assert "--capacity capacity" in said(unasked) and "--opening-cost opening_cost" in said(unasked)
    assert "--split can have no effect" in said(with_files(split=True))
    asked = with_files(
        k=None, sites=SITES, capacity="capacity", opening_cost="opening_cost", load="pallets"
    )
    assert (asked.k, asked.capacity.tolist(), asked.opening_cost.tolist()) == (
        None,
        [5, 4],
        [10, 20],
    )
    assert (asked.loads.tolist(), asked.weights.tolist()) == ([1, 3, 2], [2, 1, 1])


@pytest.mark.parametrize(
    ("options", "capacities"),
    [
        ({"capacity": "3,4,inf"}, [3, 4, np.inf]),
        ({"capacity": "50,100"}, [50, 100, 100]),
        ({"capacity": "size,6"}, [9, 6, 6]),
        ({"capacity": "size"}, [9, np.inf, np.inf]),
        ({"capacity": "size", "sites": SITES.replace("capacity", "size")}, [5, 4, 9]),
        ({"capacity": "size,6", "sites": SITES}, [6, 6, 9]),
    ],
)
def test_capacities_come_from_text_and_from_either_file(options, capacities):
    assert with_files(k=3, existing="x,y,size\n5,5,9\n", **options).capacity.tolist() == capacities


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"capacity": "-1"}, "capacity"),
        ({"capacity": "1,000", "k": 2}, "not 1,000"),
        ({"capacity": "1,500", "k": 2}, "write 1500"),
        ({"content": "id,x,y\n1,0,0\n", "load": "1"}, "'id' is no amount"),
        ({"capacity": "size"}, "no table of sites"),
        ({"capacity": "size", "sites": SITES}, "no column 'size'"),
        ({"load": "name"}, "line 4, column 1"),
        ({"sites": SITES, "existing": "x,y\n5,5\n", "capacity": "capacity"}, "needs a column"),
        ({"existing": '{"centers": []}\n'}, "holds no centres"),
        ({"opening_cost": "5"}, "needs sites"),
        ({"direction": "to-site"}, "need --network"),
        ({"sites": SITES, "existing": "Z\n"}, "no site is named 'Z'"),
        ({"distances": ",S\n07,1\n7,2\nC,3\n"}, "'007'"),
        ({"distances": ",S\nA,1\nB,2\nD,3\n"}, "none of the points' names"),
        ({"distances": ",S\n007,1\n7,-2\nC,3\n"}, "line 3, column 2 .S.: -2 is negative"),
        ({"distances": ",S\n007,1\n7,far\nC,3\n"}, "'far' is not a number"),
        ({"distances": ",S,S\n007,1,1\n7,2,2\nC,3,3\n"}, "'S' more than once"),
        ({"distances": "point,site,km\nC,S,1\nC,S,2\n"}, "another distance"),
        ({"distances": "point,site,km,minutes\nC,S,1,2\n"}, "--length"),
        ({"distances": "1.5,2\n3,4\n"}, "3 points, but the table has 2 rows"),
        ({"network": "from,to,length\n007,7,1\n7,C,-1\n"}, r"edge 7 - C.*negative"),
        ({"network": "from,to,length\n007,7,1\n7,C,\n"}, r"edge 7 - C.*empty"),
        ({"network": "from,to,length\n007,7,1\n"}, "no node 'C'"),
    ],
)
def test_a_bad_setting_or_file_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        with_files(**options)


@pytest.mark.parametrize(
    "table",
    [
        ",T,S\nC,6,5\n7,,3\n007,2,1\n",
        "Road km\n\ncustomer;T;S\nC;6,0;5\n7;inf;3\n007;2;1\n",
        "T S\nC 6 5\n7 NA 3\n007 2 1\n",
        ",C,7,007\nT,6,-,2\nS,5,3,1\n",
        "point,2,1\nC,6,5\n7,,3\n007,2,1\n",
        "1,2\n3,inf\n5,6\n",
        "C,T,6\nC,S,5\n7,S,3\n007,T,2\n007,S,1\n",
        "km,a,b,w\n6,T,C,1\n5,S,C,1\n3,S,7,1\n2,T,007,2\n1,S,007,2\n",
        ",from,to,distance\n0,2,C,6\n1,1,C,5\n2,1,7,3\n3,2,007,2\n4,1,007,1\n",
    ],
)
def test_every_layout_of_a_table_is_matched_by_name(table):
    instance = with_files(sites=SITES, distances=table)
    assert (instance.site_distances().tolist(), instance.warnings) == (MATRIX, ())
    assert (instance.sites.tolist(), instance.weights.tolist()) == ([[1, 0], [8, 8]], [2, 1, 1])


def test_a_series_of_capacities_is_matched_to_the_existing_centres():
    existing = pd.DataFrame({"x": [0, 4], "y": 0}, index=["a", "b"])
    capacity = pd.Series({"b": 20, "a": 10})
    instance = Instance([[0, 0], [4, 0]], 2, existing=existing, capacity=capacity)
    assert instance.capacity.tolist() == [10, 20]


def test_sites_far_from_all_points_are_a_warning():
    assert "another coordinate system" in with_files(sites="x,y\n430000,5500000\n").warnings[0]
    assert with_files(sites="x,y\n430000,5500000\n1,1\n").warnings == ()


def test_names_that_match_nothing_are_reported():
    instance = with_files(sites=SITES, distances=",S,U\n007,1,1\n7,2,2\nC,3,3\nD,4,4\n")
    assert all(name in " ".join(instance.warnings) for name in ("'D'", "'T'", "'U'"))
    assert np.isinf(instance.site_distances()[:, 1]).all()
    assert solve(with_files(distances=",S\n007,1\n7,2\n")).status == "infeasible"


def test_points_of_a_table_need_no_positions_and_are_never_guessed():
    instance = with_files("name,area,demand\nB,3.5,2\nA,1.5,7\n", distances=",S\nA,1\nB,2\n")
    assert (instance.has_positions, instance.weights.tolist()) == (False, [2, 7])
    assert instance.site_distances().tolist() == [[2], [1]]


def test_names_stay_as_written_in_long_files():
    names = [f"{row:05}.10" for row in range(2500)]
    points = "tract,x,y\n" + "".join(f"{name},1.5,2.5\n" for name in names)
    table = "point,site,km\n" + "".join(f"{name},S,{int(name[:5])}.5\n" for name in names[::-1])
    assert with_files(points, distances=table).site_distances()[:, 0].tolist() == [
        r + 0.5 for r in range(2500)
    ]


WIDE = pd.DataFrame(MATRIX, index=["a", "b", "c"], columns=["S", "T"])
LONG = WIDE.replace(np.inf, np.nan).stack().dropna()
LONG_FRAME = LONG.rename_axis(["point", "site"]).reset_index(name="distance")


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        WIDE.reset_index(),
        WIDE.to_dict("index"),
        LONG,
        LONG_FRAME,
        pl.from_pandas(LONG_FRAME),
        LONG_FRAME.values.tolist(),
    ],
    ids=range(7),
)
def test_a_table_in_memory_names_its_points_and_sites(table):
    weights, costs = pd.Series({"c": 3, "a": 1, "b": 2}), {"T": 9, "S": 8}
    instance = Instance.from_distances(table, 2, weights, opening_cost=costs, existing=["T"])
    assert (instance.names, instance.site_names) == (("a", "b", "c"), ("S", "T"))
    assert (instance.site_distances().tolist(), instance.weights.tolist()) == (MATRIX, [1, 2, 3])
    assert (instance.opening_cost.tolist(), instance.existing_sites.tolist()) == ([8, 0], [1])


def test_an_existing_centre_may_be_a_further_column_of_the_table():
    table = ",S,T,Old\n007,1,2,7\n7,3,,8\nC,5,6,9\n"
    instance = with_files(
        k=2, sites=SITES, distances=table, existing="Old\n", opening_cost="opening_cost"
    )
    assert (instance.site_names, instance.existing_sites.tolist()) == (("S", "T", "Old"), [2])
    assert (instance.opening_cost.tolist(), instance.warnings) == ([10, 20, 0], ())


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("direction", ["from-site", "to-site", "round-trip"])
def test_shortest_paths_are_those_of_networkx(kind, direction):
    random = np.random.default_rng(0)
    for counts in ((3, 7), (7, 3), (12, 12)):
        graph = nx.empty_graph(12, kind)
        graph.add_weighted_edges_from(random.integers(0, [12, 12, 4], (20, 3)).tolist(), "length")
        points, sites = (random.permutation(12)[:count] for count in counts)
        paths = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
        out = np.array([[paths[site].get(point, np.inf) for site in sites] for point in points])
        back = np.array([[paths[point].get(site, np.inf) for site in sites] for point in points])
        expected = {"from-site": out, "to-site": back, "round-trip": out + back}[direction]
        instance = Instance.from_network(graph, 1, points=points, sites=sites, direction=direction)
        assert instance.site_distances().tolist() == expected.tolist()


def street():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, x in ((30, 10.0), (10, 10.01), (20, 10.02)):
        graph.add_node(node, x=str(x), y="50.0", demand=node)
    graph.add_weighted_edges_from(
        [(30, 10, "7"), (10, 30, "7"), (10, 20, "5"), (20, 10, "6")], "length"
    )
    return graph


def test_graphml_gives_every_node_in_order_and_is_read_alike_again(tmp_path):
    nx.write_graphml(street(), path := tmp_path / "town.graphml")
    instance = read_instance(path, 1, network=path)
    assert (instance.names, instance.weights.tolist()) == (("30", "10", "20"), [30, 10, 20])
    assert instance.site_distances().tolist() == [[0, 7, 13], [7, 0, 6], [12, 5, 0]]
    assert (instance.on_globe, instance.distance.segments.shape) == (True, (2, 2, 2))
    stored = json.loads(json.dumps(dict(instance.reading)))
    assert read_instance(path, 1, **stored).fingerprint() == instance.fingerprint()
    assert "--network" in said(read_instance(path, 1))


def test_positions_count_from_their_nearest_nodes_and_ids_beside_them_do_not():
    points = pd.DataFrame({"id": [10, 20], "lat": [50.001, 50], "lon": [10, 10.011]})
    instance = Instance.from_network(street(), 2, points=points, sites=[[10.02, 50]], existing=[30])
    assert instance.site_distances().tolist() == [[13, 0], [6, 7]]
    assert "longest move is 0.1112 km, for '10'" in said(instance)
    by_node = Instance.from_network(street(), 1, points=points.rename(columns={"id": "node"}))
    assert by_node.site_distances()[:, 0].tolist() == [7, 12]
    assert "from the network" in Instance.from_network(street(), 1, points=[[50, 10]]).warnings[0]


def test_nodes_may_be_tuples_and_keep_their_demand():
    grid = nx.grid_2d_graph(2, 3)
    nx.set_edge_attributes(grid, 2, "length")
    nx.set_node_attributes(grid, {node: 1 + sum(node) for node in grid}, "demand")
    instance = Instance.from_network(grid, 1, points=[(1, 2), (0, 0)], sites=[(0, 1)])
    assert (instance.site_distances().tolist(), instance.weights.tolist()) == ([[4], [2]], [4, 1])


def test_an_edge_list_is_two_way_unless_a_column_says_otherwise():
    edges = io.StringIO("u,v,oneway,length\na,b,True,2\nb,c,False,3\n")
    assert read_instance(edges, 1, network=edges).site_distances()[0].tolist() == [
        0,
        np.inf,
        np.inf,
    ]
    edges = io.StringIO("a b 2\nb a 9\n")
    instance = read_instance(edges, 1, network=edges)
    assert instance.site_distances().tolist() == [[0, 9], [2, 0]]
    assert "oneway" in instance.warnings[0]


@pytest.mark.parametrize("attributes", [{}, {"length": -1}, {"length": "far"}, {"length": np.nan}])
def test_a_bad_length_names_its_edge(attributes):
    with pytest.raises(InputError, match="the edge a - b has"):
        Instance.from_network(nx.Graph([("a", "b", attributes)]), 1)


def test_a_table_too_large_for_the_memory_is_refused_with_its_size(monkeypatch):
    with pytest.raises(InputError, match=r"takes 8,000\.0 GB"):
        Instance.from_distances(np.broadcast_to(1.0, (10**6, 10**6)), 1)
    monkeypatch.setattr(limits, "_memory", lambda: 100)
    with pytest.raises(InputError, match="3 points by 3 sites"):
        Instance.from_network(street(), 1)


@pytest.mark.parametrize("options", [{}, {"distances": ",S,T\n007,9,2\n7,9,3\nC,9,1\n"}])
@pytest.mark.parametrize("content", [POINTS, "name,x,y\n007,8,8\n7,8,8\nC,9,9\n"])
def test_a_start_at_sites_is_read_from_names_positions_and_our_own_files(
    options, content, tmp_path
):
    instance = with_files(content, sites=SITES, **options)
    result = solve(instance)
    save(result, tmp_path)
    name, (x, y) = instance.site_names[result.sites[0]], result.centers[0]
    files = [as_file(text) for text in (f"{name}\n", f"site\n{name}\n", f"y,x\n{y},{x}\n")]
    for source in (*files, [name], tmp_path / "centers.csv", tmp_path / "result.json"):
        assert solve(instance, start=read_centers(source, instance)).start_cost == result.cost


def test_the_public_road_distances_give_the_known_answer(data_dir):
    roads = data_dir / "roads"
    files = {"sites": roads / "sf_stores.csv", "distances": roads / "sf_distances.csv"}
    instance = read_instance(roads / "sf_tracts.csv", 4, weight="POP2000", **files)
    result = solve(instance)
    assert result.cost / instance.weights.sum() == pytest.approx(2982.126858)
    assert {instance.site_names[site] for site in result.sites} == {
        f"Store_{n}" for n in (2, 11, 12, 15)
    }
    town = roads / "piedmont.graphml"
    assert solve(read_instance(town, 6, network=town)).status == "optimal"
