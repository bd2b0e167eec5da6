"""Suppliers, handling costs and least loads, in each form in which people give them."""

import math

import networkx as nx
import pandas as pd
import pytest
from readers.reading import as_file

from mflp_models import InputError, InputWarning, Instance, Solution, read_instance

TOWNS = 'name,x,y,demand\n"Ash, N",0,0,10\n"Ash, S",0,9,20\n"Birch, N",4,3,30\nCedar,8,0,40\n'
SITES = "name,x,y,fee,least\nWest,1,1,2,15\nEast,7,1,3,25\n"
ONE_WAY = "from,to,length\nmill,a,5\na,b,2\nb,a,3\nb,c,4\nc,b,4\n"


def read(**settings):
    files = {name: as_file(v) for name, v in settings.items() if isinstance(v, str) and "\n" in v}
    return read_instance(as_file(TOWNS), 2, **settings | files)


@pytest.mark.parametrize(
    "suppliers",
    [
        "y,x,name\n3,4,Mill\n0,8,Port\n",
        "name\nBirch\nCedar\n",
        "Birch,Cedar",
        "Birch, N; Cedar",
        ["Birch, N", "Cedar"],
        [[4, 3], [8, 0]],
        pd.DataFrame({"y": [3, 0], "x": [4, 8]}),
    ],
)
def test_suppliers_are_places_or_names(suppliers):
    instance = read(suppliers=suppliers, inbound_rate="0.5")
    assert instance.suppliers.tolist() == [[4, 3], [8, 0]]
    assert instance.inbound_rate == 0.5


def test_a_supplier_may_be_named_as_a_site_and_in_python():
    assert read(sites=SITES, suppliers="East").suppliers.tolist() == [[7, 1]]
    instance = Instance([0, 5], 1, names=["a", "b"], suppliers=["b"])
    assert (instance.suppliers.tolist(), instance.supplier_names) == ([[5]], ("b",))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"suppliers": "Ash"}, "could be any of 2 places"),
        ({"suppliers": "Birch, N, Cedar"}, "'N' names no file, point.*semicolons"),
        ({"suppliers": "plants.csv"}, "plants.csv"),
        ({"suppliers": "x,y,z\n1,2,3\n"}, "but the points have 2"),
        ({"suppliers": "Cedar", "inbound_rate": -1}, "inbound_rate"),
        ({"suppliers": "Cedar", "objective": "longest"}, "suppliers"),
        ({"inbound_rate": 2}, "needs suppliers"),
        ({"handling_cost": 2}, "needs sites"),
        ({"sites": SITES, "handling_cost": "charge"}, "charge"),
        ({"sites": SITES, "handling_cost": "1,2,3"}, "has 3 numbers"),
        ({"sites": SITES, "handling_cost": "fee", "existing": "x,y\n3,3\n"}, "a column 'fee' too"),
        ({"min_load": "1,2,3"}, "has 3 numbers"),
        ({"min_load": "1,500"}, "in doubt"),
        ({"min_load": "inf"}, "min_load"),
    ],
)
def test_refusals_name_the_cause(settings, message):
    with pytest.raises(InputError, match=message):
        read(**settings)


def test_least_loads_and_handling_costs_come_from_columns():
    existing = "x,y,fee,least\n3,3,7,5\n"
    instance = read(sites=SITES, existing=existing, handling_cost="fee", min_load="least")
    assert instance.handling_cost.tolist() == [2, 3, 7]
    assert instance.min_load.tolist() == [15, 25, 5]
    assert read(existing=existing, min_load="least,12").min_load.tolist() == [5, 12]
    assert read(min_load="30,40").min_load.tolist() == [30, 40]


def test_a_percentage_is_of_the_total_load():
    instance = read(min_load="8%", capacity="62.5 %")
    assert (instance.min_load.tolist(), instance.capacity.tolist()) == ([8, 8], [62.5, 62.5])
    assert Instance([0, 1], 1, loads=[30, 10], min_load="50%").min_load.tolist() == [20]


@pytest.mark.parametrize("direction", ["from-site", "to-site", "round-trip"])
def test_an_inbound_leg_runs_from_the_supplier_whichever_way_trips_run(direction):
    roads, points = as_file(ONE_WAY), as_file("node\na\nb\nc\n")
    settings = {"sites": "points", "directed": True, "direction": direction}
    instance = read_instance(points, 1, network=roads, suppliers="mill,c", **settings)
    assert instance.supplier_distances.tolist() == [[5, 7, 11], [7, 4, 0]]
    assert Solution.scored(instance, None, sites=[1]).inbound_cost == 3 * 4


def test_a_site_that_no_supplier_reaches_is_pointed_out():
    graph = nx.DiGraph([(1, 2, {"length": 3}), (2, 3, {"length": 1}), (3, 2, {"length": 1})])
    with pytest.warns(InputWarning, match="any supplier to 1 of the 3 sites"):
        instance = Instance.from_network(graph, 1, points=[2, 3], suppliers=[3])
    assert instance.replace(k=2).supplier_distances.tolist() == [[math.inf, 1, 0]]
    with pytest.raises(InputError, match="no node '9'"):
        Instance.from_network(graph, 1, suppliers=[9])


def test_a_table_sends_suppliers_to_the_handling_cost():
    with pytest.raises(InputError, match="--handling-cost"):
        Instance.from_distances([[1, 2], [3, 4]], 1, suppliers=[[0, 0]])
    instance = Instance.from_distances([[1, 2], [3, 4]], 1, handling_cost=[5, 0])
    assert Solution.scored(instance, None, sites=[0]).cost == 4 + 10


def test_each_setting_tells_problems_apart():
    changes = [
        {},
        {"suppliers": "Cedar"},
        {"suppliers": "Birch"},
        {"suppliers": "Birch", "inbound_rate": 2},
        {"min_load": 5},
        {"handling_cost": 5},
    ]
    assert len({read(sites=SITES, **change).fingerprint() for change in changes}) == len(changes)


def test_on_a_network_names_of_nodes_and_of_points_can_be_mixed():
    def on_roads(points, suppliers):
        roads = as_file(ONE_WAY)
        return read_instance(as_file(points), 1, network=roads, sites="points", suppliers=suppliers)

    mixed = on_roads("name,node\nAsh,a\nCedar,c\n", "mill,Cedar")
    assert mixed.supplier_distances.tolist() == [[5, 11], [4 + 3, 0]]
    with pytest.warns(InputWarning, match="'b' was read as the node.*is at the node 'c'"):
        on_roads("name,node\nAsh,a\nb,c\n", "b")


@pytest.mark.parametrize(
    ("of_sites", "of_suppliers"),
    [
        ("Factories", None),
        ("Factory sites", None),
        ("Suppliers", None),
        ("Warehouses", "Factories"),
        ("Warehouses", "Plants"),
        ("Plants", "Suppliers"),
        ("Candidate factories", "Supplier locations"),
    ],
)
def test_a_sheet_of_factories_holds_the_sites_or_the_suppliers(tmp_path, of_sites, of_suppliers):
    path = tmp_path / "study.xlsx"
    with pd.ExcelWriter(path) as book:
        for title, x in (("Customers", 1), (of_suppliers, 2), (of_sites, 3)):
            if title:
                pd.DataFrame({"x": [x], "y": [0]}).to_excel(book, sheet_name=title, index=False)
    instance = read_instance(path, 1, sites=path, suppliers=of_suppliers and path)
    assert (instance.points.tolist(), instance.sites.tolist()) == ([[1, 0]], [[3, 0]])
    assert of_suppliers is None or instance.suppliers.tolist() == [[2, 0]]
