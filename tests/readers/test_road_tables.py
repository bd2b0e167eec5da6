"""Directions, lengths and ends in edge lists, as routing programs and planners write them."""

import networkx as nx
import numpy as np
import pytest
from readers.reading import as_file, said

from mflp_models import InputError, Instance, read_instance

INF = np.inf
RING = "1,2,{0}1\n2,3,{0}1\n3,4,{0}1\n4,1,{0}1\n1,5,{0}2\n5,1,{0}2\n"
PGROUTING = "id,source,target,cost,reverse_cost\n1,1,2,1,-1\n2,2,3,1,-1\n3,3,4,1,-1\n4,4,1,1,-1\n"
OSM2PGROUTING = """\
gid,osm_id,length,length_m,source,target,cost,reverse_cost,cost_s,reverse_cost_s,one_way,oneway
1,71,0.010,556,1,2,0.010,-0.010,40,-40,1,YES
2,72,0.010,1112,2,3,0.010,0.010,80,85,2,NO
3,73,0.014,1243,3,1,0.014,0.014,90,90,0,UNKNOWN
"""
TNTP = """\
<NUMBER OF ZONES> 3
<NUMBER OF NODES> 3
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 3
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;
\t1\t2\t900\t4\t5\t;
\t2\t3\t900\t3\t4\t;
\t3\t1\t900\t2\t3\t;
"""


def network(edges, **options):
    file = as_file(edges)
    return read_instance(file, 1, network=file, **options)


def best(instance):
    """Return the best single site and its cost, by enumeration."""
    costs = instance.weights @ instance.site_distances()
    return instance.site_names[costs.argmin()], costs.min()


def coded(*codes, title="oneway"):
    """Read a star whose rays lead out from the hub. Return the instance, and each ray's ways."""
    rows = "".join(f"hub,end{ray},1,{code}\n" for ray, code in enumerate(codes))
    instance = network(f"from,to,length,{title}\n{rows}")
    is_open = np.isfinite(instance.site_distances())
    ways = zip(is_open[1:, 0].tolist(), is_open[0, 1:].tolist(), strict=True)
    return instance, "".join("x><="[out + 2 * back] for out, back in ways)


def doubts(instance):
    return " ".join(w for w in instance.warnings if "not connected" not in w)


@pytest.mark.parametrize("codes", ["B F T", "B FT TF", "no yes -1", "0 1 -1"])
def test_one_way_codes_lead_to_the_right_site(codes):
    edges = "from,to,length,oneway\nAsh,Birch,4,{}\nBirch,Cedar,3,{}\nAsh,Cedar,2,{}\n"
    instance = network(edges.format(*codes.split()))
    assert instance.site_distances().tolist() == [[0, 4, 2], [4, 0, 6], [7, 3, 0]]
    assert (best(instance), instance.warnings) == (("Birch", 7), ())


@pytest.mark.parametrize(
    ("title", "codes", "ways", "doubt"),
    [
        ("oneway", ["Y", "N", ""], ">==", ""),
        ("ONEWAY", ["FT", "TF", "N", ""], "><x=", ""),
        ("oneway", ["t", "f"], ">=", ""),
        ("directed", ["T", "F"], ">=", ""),
        ("oneway", ["1.0", "0.0", "NULL"], ">==", ""),
        ("one_way", [1, 2], ">=", ""),
        ("one_way", [0, 1, 2, -1], "=>=<", ""),
        ("one_way", [0, 1, 2], "=>=", "2 in one_way means two-way"),
        ("oneway", [0, -1], "=<", "if it means true"),
        ("oneway", ["F", "T", ""], "><=", "false and true"),
        ("DIR_TRAVEL", ["B", "F", "T"], "=><", ""),
        ("Dir", [0, 1, -1], "=><", ""),
        ("direction", [0, 1], "==", "direction, which was not used"),
        ("direction", ["N", "S"], "==", "direction, which was not used"),
    ],
)
def test_a_code_means_what_its_column_shows(title, codes, ways, doubt):
    instance, found = coded(*codes, title=title)
    assert found == ways
    assert doubt in doubts(instance) and bool(doubt) == bool(doubts(instance))


@pytest.mark.parametrize(
    ("codes", "words"), [("TF", "several ways"), ("F", "several ways"), ("17", "line 3.*'7' is no")]
)
def test_codes_that_are_in_doubt_or_unknown_are_refused(codes, words):
    with pytest.raises(InputError, match=words):
        coded(*codes)


@pytest.mark.parametrize(
    "edges",
    [
        "from,to,length\n" + RING.format(""),
        "from_node,to_node,directed,length\n" + RING.format(","),
    ],
)
def test_a_list_with_only_some_ways_back_is_a_warning_until_a_flag_settles_it(edges):
    assert best(network(edges))[1] == 6 and "--directed" in doubts(network(edges))
    for directed, cost in ((True, 8), (False, 6)):
        instance = network(edges, directed=directed)
        assert (best(instance)[1], instance.warnings) == (cost, ())


def test_a_pair_that_is_listed_both_ways_keeps_both_lengths():
    edges = "u,v,key,oneway,time\n1,2,0,False,300\n2,1,0,False,60\n2,3,0,False,50\n3,2,0,False,50\n"
    instance = network(edges, direction="to-site")
    assert (best(instance), instance.warnings) == (("1", 170), ())
    assert best(network(edges, directed=False)) == ("2", 110)


def test_a_flag_overrules_the_column():
    edges = "from,to,length,oneway\na,b,1,no\nb,c,2,-1\n"
    directed = network(edges, directed=True)
    assert directed.site_distances()[1].tolist() == [1, 0, 2] and "calls" in doubts(directed)
    assert directed.site_distances()[0, 1] == INF
    assert network(edges, directed=False).site_distances()[2].tolist() == [3, 2, 0]


def test_a_one_way_road_does_not_close_a_two_way_road_beside_it():
    instance = network("from,to,length,oneway\na,b,9,yes\nb,a,5,no\n")
    assert instance.site_distances().tolist() == [[0, 5], [5, 0]]


@pytest.mark.parametrize("length", ["cost", None])
def test_a_negative_reverse_cost_closes_the_way_back(length):
    instance = network(PGROUTING + "5,1,5,2,2\n", length=length)
    assert (best(instance)[1], instance.warnings) == (8, ())


@pytest.mark.parametrize(
    "titles", ["cost,reverse_cost", "cost,rcost", "cost,reverse_co", "FT_Minutes,TF_Minutes"]
)
def test_each_way_may_have_its_own_column(titles):
    edges = f"source,target,{titles}\na,b,1,4\nb,c,-1,2\n"
    assert network(edges).site_distances().tolist() == [[0, 4, 6], [1, 0, 2], [INF, INF, 0]]
    assert network(edges, directed=False).site_distances()[0].tolist() == [0, 1, 3]


def test_osm2pgrouting_is_read_by_any_of_its_lengths():
    instance = network(OSM2PGROUTING, length="length_m")
    assert (best(instance), instance.warnings) == (("1", 1799), ())
    seconds = network(OSM2PGROUTING, length="cost_s").site_distances()
    assert seconds.tolist() == [[0, 170, 90], [40, 0, 85], [90, 80, 0]]


def test_the_ends_can_be_named():
    edges = "lanes,b,km,a\n1,2,5,1\n2,3,6,2\n"
    for ends in ("a,b", (4, 2)):
        instance = network(edges, ends=ends, directed=True)
        assert instance.site_distances()[:, 0].tolist() == [0, 5, 11]
    with pytest.raises(InputError, match=r"--ends: .* no column 'c'"):
        network(edges, ends="a,c")


@pytest.mark.parametrize("value", [-1, 99999, INF])
def test_a_value_can_stand_for_a_closed_road(value):
    edges = [("a", "b", 2), ("b", "c", value)]
    graph = nx.Graph([(a, b, {"length": length}) for a, b, length in edges])
    for source in (edges, graph):
        instance = Instance.from_network(source, 2, no_route=value)
        assert instance.site_distances()[0].tolist() == [0, 2, INF]


def test_a_graph_can_lose_its_directions_but_not_gain_them():
    edges = [("a", "b", {"length": 2})]
    instance = Instance.from_network(nx.DiGraph(edges), 1, directed=False)
    assert instance.site_distances().tolist() == [[0, 2], [2, 0]]
    with pytest.raises(InputError, match="have no direction"):
        Instance.from_network(nx.Graph(edges), 1, directed=True)
    with pytest.raises(InputError, match="--ends is for an edge list"):
        Instance.from_network(nx.Graph(edges), 1, ends="a,b")


@pytest.mark.parametrize(
    "edges",
    [
        "from,to,length\nAsh,Birch,4\nBirch,Cedar,3\nTotal,,7\n",
        "from,to,length\n,,km\nAsh,Birch,4\nBirch,Cedar,3\n",
        "Edge,Edge,Length\nfrom,to,km\nAsh,Birch,4\nBirch,Cedar,3\n",
        "Details,,Values,\nfrom,to,length,oneway\nAsh,Birch,4,no\nBirch,Cedar,3,no\n",
        "Ash,Birch,4\nBirch,Cedar,3\nSum,,7\n",
    ],
)
def test_totals_units_and_a_second_header_are_skipped(edges):
    instance = network(edges)
    assert (instance.n, best(instance)) == (3, ("Birch", 7)) and "kipped" in said(instance)


@pytest.mark.parametrize(
    "text",
    [
        TNTP,
        TNTP.replace("<END", "<ORIGINAL HEADER>~ \tTail\tHead\tCapacity\tLength\tTime\t;\n<END"),
        TNTP.replace("\t", " ").replace("init_node term_node", "Init node Term node"),
    ],
)
def test_tntp_links_are_directed(text):
    instance = network(text)
    assert (best(instance), instance.warnings) == (("2", 8), ())
    assert best(network(text, length="free_flow_time")) == ("2", 11)


@pytest.mark.parametrize("direction", ["from-site", "to-site"])
def test_no_path_passes_through_a_tntp_zone(direction):
    table = network(TNTP.replace("NODE> 1", "NODE> 2"), direction=direction).site_distances()
    from_site = table if direction == "from-site" else table.T
    assert from_site.tolist() == [[0, 5, 2], [4, 0, INF], [7, 3, 0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TNTP.replace("LINKS> 3", "LINKS> 4"), "announces 4 TNTP links, but has 3"),
        (TNTP.replace("\t3\t4\t;", "\t3\t;"), "line 9"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n 2 : 5.0;\n", "table of trips"),
    ],
)
def test_other_tntp_files_are_refused_by_name(text, words):
    with pytest.raises(InputError, match=words):
        network(text)
    with pytest.raises(InputError, match="TNTP"):
        read_instance(as_file(text), 1)
