"""Edge lists as people keep them, and how places find their nodes."""

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely
from readers.reading import as_file, said

from mflp_models import InputError, Instance, read_instance

PATH = "from,to,length\n1,2,5\n2,3,6\n3,4,7\n"


def read_network(edges, points=None, k=1, **options):
    file = as_file(edges)
    files = {name: as_file(v) for name, v in options.items() if isinstance(v, str) and "\n" in v}
    return read_instance(as_file(points) if points else file, k, network=file, **options | files)


@pytest.mark.parametrize(
    "edges",
    [
        "a b 5\nb c 6\n",
        "road,start,end,km\nA1,a,b,5\nA1,b,c,6\n",
        "type,name,node1,node2,km\nx,A1,a,b,5\nx,A2,b,c,6\n",
        "key,u,v,w\n0,a,b,5\n0,b,c,6\n",
        "from;to;length;\na;b;5,0;\nb;c;6;\n",
        'from,to,length,geometry\na,b,5,"LINESTRING (0 0, 1 1)"\nb,c,6,"LINESTRING (1 1, 2 2)"\n',
    ],
)
def test_the_ends_and_the_length_are_found(edges):
    instance = read_network(edges)
    assert (instance.names, instance.warnings) == (("a", "b", "c"), ())
    assert instance.site_distances()[0].tolist() == [0, 5, 11]


@pytest.mark.parametrize("suffix", ["", ".gpkg", ".geojson", ".parquet"])
def test_a_layer_of_lines_is_an_edge_list_by_its_columns(suffix, tmp_path):
    columns = {"u": [1, 2], "v": [2, 3], "oneway": [True, False], "length": [2.0, 3.0]}
    edges = geopandas.GeoDataFrame(columns, geometry=[shapely.LineString([(0, 0), (1, 1)])] * 2)
    edges, path = edges.set_crs(4326), tmp_path / f"roads{suffix}"
    if suffix:
        (edges.to_parquet if suffix == ".parquet" else edges.to_file)(path)
    instance = Instance.from_network(path if suffix else edges.set_index(["u", "v"]), 1)
    assert instance.site_distances().tolist() == [[0, np.inf, np.inf], [2, 0, 3], [5, 3, 0]]


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        ("a b\nb c 3\nc d 4\n", "'a b', is an edge without"),
        ("a,b,far\nb,c,3\nc,d,4\n", "is an edge without"),
        (",A,B\nA,0,2\nB,2,0\n", "--distances"),
        ("name,x,y\nA,1,2\nB,3,4\n", "from and to"),
        ("x1,y1,x2,y2,length\n0,0,1,0,1\n1,0,1,1,1\n", "from and to"),
        ("1 1 2 5\n2 2 3 6\n3 3 4 7\n", "from and to"),
    ],
)
def test_what_is_no_whole_edge_list_is_refused(edges, words):
    with pytest.raises(InputError, match=words):
        read_network(edges)


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        ("from,to,length\n1,2.0,1\n2,3.0,2\n", "'2.0' and '2'"),
        ("from,to,length,direction\na,b,1,forward\n", "direction, which was not used"),
    ],
)
def test_a_doubtful_edge_list_is_a_warning(edges, words):
    assert words in " ".join(read_network(edges).warnings)


def test_numbers_that_match_nodes_by_chance_never_decide():
    points = "id,{},demand\n1,4,1\n2,4,1\n3,2,1\n"
    with pytest.raises(InputError, match="any of id, junction"):
        read_network(PATH, points.format("junction"))
    instance = read_network(PATH, points.format("node"))
    assert instance.site_distances()[:, 0].tolist() == [18, 18, 5] and "by node" in said(instance)
    with pytest.raises(InputError, match="no node 'A'"):
        read_network(PATH, sites="name,capacity\nA,4\nB,3\n")
    with pytest.raises(InputError, match="no node '8'"):
        read_network(PATH, "id,node\n1,8\n2,9\n")


@pytest.mark.parametrize(
    ("existing", "site"), [("id,node\n2,3\n", 0), ([3], 0), ("site\n3\n", 2), ("id\n2\n", 1)]
)
def test_an_existing_centre_is_a_node_unless_its_column_says_site(existing, site):
    instance = read_network(PATH, k=2, sites="id,node\n1,3\n2,4\n3,1\n", existing=existing)
    assert instance.existing_sites.tolist() == [site]


def test_listed_sites_keep_their_nodes_attributes():
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, 1, "length")
    nx.set_node_attributes(graph, {0: 5, 1: 6, 2: 7}, "rent")
    instance = Instance.from_network(graph, None, sites=np.array([2.0, 0]), opening_cost="rent")
    assert instance.opening_cost.tolist() == [7, 5]


def test_equal_parts_of_a_network_are_pointed_out_and_positions_are_all_or_none():
    assert "no path, and so cannot serve: 8" in said(read_network("a,b,1\nc,d,1\n"))
    graph = nx.Graph([(0, 1, {"length": 1})])
    graph.add_node(0, x=1, y=2)
    with pytest.raises(InputError, match="give every node one, or none"):
        Instance.from_network(graph, 1)
