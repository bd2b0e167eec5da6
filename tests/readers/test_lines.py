"""Layers of lines: how they are joined and measured, and how places are put on them."""

import itertools

import geopandas
import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from readers.reading import as_file, said

from mflp_models import InputError, Instance, read_instance

CORNER = np.array([500_000, 5_500_000])
BENDS = [(0, 0), (400, 0), (400, 300), (900, 300)]
ROADS = list(itertools.pairwise(BENDS))


def layer(lines=ROADS, **columns):
    shapes = [shapely.LineString(CORNER + line) for line in lines]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=32632)


def places(*positions, **columns):
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(CORNER + positions), crs=32632)


def homes(**columns):
    return places(BENDS[0], BENDS[2], BENDS[3], name=["Ash", "Birch", "Cedar"], **columns)


def between(roads, points, **options):
    return Instance.from_network(
        roads, 1, points=points, sites="points", **options
    ).site_distances()


def costs(instance):
    return instance.weights @ instance.site_distances()


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"lanes": [2, 2, 1], "class": [2, 1, 1], "speed": [50, 30, 30]},
        {"name": ["High", "Mill", "Low"], "type": ["main", "side", "side"], "length": [4, 3, 5]},
    ],
)
def test_plain_lines_are_measured_whatever_their_columns(columns):
    file = as_file(layer(**columns).to_json())
    instance = read_instance(file, 1, network=file)
    assert (costs(instance).tolist(), instance.warnings) == ([2300, 1500, 1500, 2500], ())


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp", ".fgb", ".parquet", ".csv"])
def test_points_snap_to_plain_lines_in_any_format(suffix, tmp_path):
    roads, path = layer(ID=[1, 2, 3], Length=[400.0, 300.0, 500.0]), tmp_path / f"roads{suffix}"
    {".parquet": roads.to_parquet, ".csv": roads.to_csv}.get(suffix, roads.to_file)(path)
    instance = read_instance(homes(), 1, network=path)
    assert (instance.site_names[costs(instance).argmin()], costs(instance).min()) == ("Birch", 1200)
    assert instance.warnings == ()


def test_lines_may_be_in_geoarrows_encoding(tmp_path):
    layer().to_parquet(path := tmp_path / "roads.parquet", geometry_encoding="geoarrow")
    assert costs(Instance.from_network(path, 1)).min() == 1500


def test_lines_are_joined_at_common_vertices_and_not_where_they_only_cross():
    street, points = [(0, 0), (100, 0), (200, 0)], places((0, 0), (100, 50))
    assert between(layer([street, [(100, -50), (100, 1e-7), (100, 50)]]), points)[0, 1] == (
        pytest.approx(150)
    )
    assert between(layer([street, [(100, -50), (100, 50)]]), points)[0, 1] == np.inf


def test_a_place_counts_from_the_nearest_spot_on_a_line():
    roads, points = layer([BENDS]), places((100, -20), (410, 200), (250, 5))
    instance = Instance.from_network(roads, 2, points=points, existing=places((250, 5)))
    assert instance.site_distances()[0].tolist() == pytest.approx([100, 1100, 0, 500, 150])
    assert instance.existing_sites.tolist() == [4] and "longest move is 20," in said(instance)


def test_cuts_agree_with_a_graph_that_is_built_cut_by_cut():
    random = np.random.default_rng(0)
    lines = [[(100 * i, 100 * j) for i in range(4)] for j in range(4)]
    lines += [[(y, x) for x, y in line] for line in lines]
    lines = [line[:: random.choice([1, -1])] for line in lines]
    one_way, minutes = random.random(8) < 0.5, random.uniform(1, 9, 8)
    on, along = random.integers(8, size=30), random.uniform(0, 300, 30)
    graph, spots = nx.DiGraph(), {}
    for number, line in enumerate(map(shapely.LineString, lines)):
        stops = sorted([0, 100, 200, 300, *along[on == number]])
        spots |= {(number, at): tuple(np.round(line.interpolate(at).coords[0], 9)) for at in stops}
        for a, b in itertools.pairwise(stops):
            for ends in [(a, b), (b, a)][: 2 - one_way[number]]:
                weight = minutes[number] * (b - a) / 300
                graph.add_edge(*(spots[number, at] for at in ends), weight=weight)
    nodes = [spots[key] for key in zip(on, along, strict=True)]
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = [[lengths[site].get(point, np.inf) for site in nodes] for point in nodes]
    roads = layer(lines, oneway=one_way, minutes=minutes)
    assert between(roads, places(*nodes), length="minutes") == pytest.approx(np.array(expected))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_nearest_line_is_found_in_any_unit(scale):
    random = np.random.default_rng(0)
    starts = CORNER + random.uniform(0, 300, (400, 1, 2))
    lines = shapely.linestrings(scale * (starts + random.uniform(0, 9, (400, 2, 2))))
    points = scale * (CORNER + random.uniform(0, 300, (300, 2)))
    instance = Instance.from_network(list(lines), 1, points=points)
    moves = np.hypot(*(instance.sites[instance.site_distances().argmin(axis=1)] - points).T)
    least = shapely.distance(shapely.points(points)[:, None], lines).min(axis=1)
    assert moves / scale == pytest.approx(least / scale, abs=1e-3)


def test_pairs_of_very_many_vertices_are_told_apart():
    road = [(x, 0) for x in range(70_000)]
    assert between(layer([road]), places((10.5, 3), (69_000.25, -2)))[0, 1] == pytest.approx(
        68_989.75
    )


def test_a_place_is_on_both_directions_of_a_road_that_is_drawn_twice():
    roads = layer([ROADS[0], ROADS[0][::-1]], oneway=["yes", "yes"])
    assert between(roads, places((100, 1), (300, 1))).tolist() == [[0, 200], [200, 0]]


@pytest.mark.parametrize("crs", [4326, 3857])
def test_lines_in_degrees_or_web_mercator_are_measured_on_the_globe(crs):
    roads, points = layer().to_crs(crs), places((100, -20), (410, 200))
    ends = places((100, 0), (400, 0), (400, 200)).to_crs(4326).geometry
    kilometres = pyproj.Geod(a=6371.0088, f=0).line_length(ends.x, ends.y)
    assert between(roads, points)[0, 1] == pytest.approx(kilometres, rel=1e-3)
    assert between(roads, points, unit="miles")[0, 1] == pytest.approx(kilometres / 1.609, rel=1e-3)


def test_parts_of_a_feature_are_not_bridged_and_other_features_are_pointed_out():
    shapes = [shapely.MultiLineString([ROADS[0], ROADS[2]]), shapely.Point(5, 5), None]
    instance = Instance.from_network(geopandas.GeoSeries(shapes), 2)
    assert instance.site_distances()[0].tolist() == [0, 400, np.inf, np.inf]
    assert "index 1 has no line, and was left out (2 in all)" in instance.warnings[0]


def test_from_and_to_that_the_lines_refute_are_no_ends():
    roads = layer(**{"from": [1, 1, 1], "to": [99, 99, 41], "length": [1, 1, 1]})
    instance = read_instance(roads, 1, network=roads)
    assert costs(instance).min() == 1500 and "--ends from,to" in instance.warnings[0]
    assert read_instance(roads, 1, network=roads, ends="from,to").names == ("1", "99", "41")


@pytest.mark.parametrize("ends", [("u", "v"), ("FNODE", "TNODE")])
@pytest.mark.parametrize("columns", [{}, {"id": [2, 3, 1]}])
def test_an_edge_list_has_its_nodes_where_its_lines_end(ends, columns):
    drawn = [ROADS[0], ROADS[1][::-1], ROADS[2]]
    roads = layer(drawn, **{ends[0]: [1, 2, 3], ends[1]: [2, 3, 4], "length": [400, 300, 500]})
    instance = read_instance(homes(**columns), 1, network=roads)
    assert (costs(instance).min(), instance.sites[2].tolist()) == (1200, [500_400, 5_500_300])
    only_sites = read_instance(roads, 1, network=roads, sites=homes(**columns).to_crs(4326))
    assert costs(only_sites).tolist() == [2300, 1500, 2500]


def test_lines_change_nothing_where_ids_find_the_nodes():
    roads = layer(u=[1, 2, 3], v=[2, 3, 4], length=[4, 3, 5])
    for points in (homes(node=[4, 3, 1]), homes(id=[1, 3, 4])):
        both = [
            read_instance(points, 1, network=r) for r in (roads, roads.drop(columns="geometry"))
        ]
        assert both[0].fingerprint() == both[1].fingerprint()


def test_an_edge_list_without_lengths_is_measured_by_its_lines():
    ends = {"source": [1, 2, 3], "target": [2, 3, 4]}
    assert costs(Instance.from_network(layer(**ends, speed=[5, 3, 3]), 1)).min() == 1500
    weighted = layer(**ends, w=[1, 1, 1])
    assert "--length geometry" in Instance.from_network(weighted, 1).warnings[0]
    assert costs(Instance.from_network(weighted, 1, length="geometry")).min() == 1500


def test_two_lines_between_the_same_nodes_are_two_roads():
    roads = layer([ROADS[0], [(400, 0), (200, 90), (0, 0)]], u=[1, 2], v=[2, 1], length=[4, 5])
    assert Instance.from_network(roads, 1).site_distances().tolist() == [[0, 4], [4, 0]]


def test_a_layer_without_lines_or_ends_is_refused():
    with pytest.raises(InputError, match="no edge list"):
        Instance.from_network(homes(), 1)
    with pytest.raises(InputError, match="give roads with --network"):
        read_instance(layer(), 1)
