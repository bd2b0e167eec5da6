"""TSPLIB, Taillard's layout, GeoJSON, xlsx, and the bundled and public instances."""

import io
import json
import math
import zipfile

import numpy as np
import openpyxl
import pytest
from readers.reading import contents, read, refusal, said

from mflp_instances import INSTANCES
from mflp_models import read_instance


def tsplib(kind, *rows, dimension=None, after="EOF"):
    nodes = [f" {node} {row}" for node, row in enumerate(rows, 1)]
    head = ["NAME: t", f"DIMENSION : {dimension or len(rows)}", f"EDGE_WEIGHT_TYPE : {kind}"]
    return "\n".join([*head, "NODE_COORD_SECTION", *nodes, after])


@pytest.mark.parametrize("kind", ["EUC_2D", "CEIL_2D", "ATT", "MAN_2D", "MAX_2D"])
def test_planar_tsplib_types_keep_their_coordinates(kind):
    instance = read(tsplib(kind, "1.245 2e+01", "3 -4"))
    assert (instance.points.tolist(), instance.metric) == ([[1.245, 20], [3, -4]], "euclidean")
    assert ("instead of the file's" in said(instance)) == (kind != "EUC_2D")


@pytest.mark.parametrize("kind", ["EUC_3D", "MAN_3D", "MAX_3D"])
def test_solid_tsplib_types_have_three_coordinates(kind):
    assert read(tsplib(kind, "1 2 3")).points.tolist() == [[1, 2, 3]]


def test_geo_is_degrees_and_minutes_and_geom_decimal_degrees():
    geo, geom = (read(tsplib(kind, "-0.30 23.45")) for kind in ("GEO", "GEOM"))
    assert geo.points.tolist() == [pytest.approx([23.75, -0.5])]
    assert geom.points.tolist() == [[23.45, -0.3]]
    assert geo.on_globe and geom.on_globe


def test_tsplib_demands_are_matched_by_node():
    after = "DEMAND_SECTION\n2 7\n1 0\nDEPOT_SECTION\n1\n-1\nEOF"
    assert read(tsplib("EUC_2D", "0 0", "3 4", after=after)).weights.tolist() == [0, 7]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (tsplib("EUC_2D", "0 0", dimension=2), "DIMENSION is 2, but 1 nodes follow"),
        (tsplib("EUC_2D", "0 0", "3"), "line 6: the row has 2 cells"),
        (tsplib("EUC_2D", "0 0", "3 nan"), "line 6, column 3 (y)"),
        (tsplib("EUC_2D", "0 0", "3 4", after="DEMAND_SECTION\n1 5"), "no demand for this node"),
        ("EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n0 1 0\n", "matrix with no coordinates"),
    ],
)
def test_a_damaged_tsplib_file_is_refused(content, words):
    assert words in refusal(content)


def test_taillards_layout_may_be_followed_by_other_matter():
    instance = read("2\n0 0 5\n3 4 1\n\nBest known values\n2 0.0\n")
    assert contents(instance)[:2] == ([[0, 0], [3, 4]], [5, 1])
    assert "after the 2 points" in said(instance)


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_geojson_points_are_on_the_globe_with_their_properties():
    content = collection(
        feature([13.4, 52.5, 34], name="Berlin", demand=1.234, lat=0, lon=0),
        feature([[2, 48], [3, 49]], "MultiPoint", name="Paris", demand="7"),
    )
    points, names = [[13.4, 52.5], [2, 48], [3, 49]], ("Berlin", "Paris", "Paris")
    assert contents(read(content)) == (points, [1.234, 7, 7], names, "great-circle")


def test_projected_geojson_is_planar():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    assert not read(collection(feature([400000, 5700000]), crs=crs)).on_globe


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (feature([[0, 0], [1, 1]], "LineString"), "feature 2: the geometry is a 'LineString'"),
        ({"type": "Feature", "geometry": None}, "feature 2: the geometry is missing"),
        (feature([1], demand=1), "feature 2: a position needs"),
        (feature([1, 2]), "feature 2, column 3 (demand): the cell is empty"),
        (feature([1, True], demand=1), "feature 2, column 2 (latitude)"),
    ],
)
def test_a_feature_that_is_no_usable_point_is_refused(second, words):
    assert words in refusal(collection(feature([0, 0], demand=1), second))


def test_broken_json_is_located():
    assert "line 2, column 13" in refusal('{"type": "FeatureCollection",\n"features": }')


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_workbook_is_read_from_the_sheet_with_coordinates():
    rows = [["Plan 2026"], [], [None, "Name", "Lat", "Lon", "Demand"]]
    rows += [[None, "Köln", 50.9, "6,96", 1.234], [], [None, "Oslo", 59.9, 10.75, 7]]
    content = workbook(Cover=[["Read me"], ["Version", 3]], Customers=rows, Old=[[1, 2]])
    instance = read(content)
    points = [[6.96, 50.9], [10.75, 59.9]]
    assert contents(instance) == (points, [1.234, 7], ("Köln", "Oslo"), "great-circle")
    assert "Read sheet 'Customers'; --sheet can choose 'Cover', 'Old'" in said(instance)
    assert read(content, sheet="old").points.tolist() == [[1, 2]]
    assert read(content, sheet=3).points.tolist() == [[1, 2]]
    assert "only 'Cover', 'Customers', 'Old'" in refusal(content, sheet="New")


@pytest.mark.parametrize("cell", [None, "#DIV/0!", True, "=A2*2"])
def test_a_bad_cell_of_a_workbook_is_located(cell):
    content = workbook(Data=[["x", "y"], [1, 2], [3, cell]])
    assert "sheet 'Data', row 3, column 2 (y)" in refusal(content)


def test_a_workbook_that_unpacks_to_far_more_than_its_size_is_refused():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(21_000_000))
    assert "too large" in refusal(file.getvalue())


@pytest.mark.parametrize("entry", INSTANCES.values(), ids=INSTANCES)
def test_a_bundled_instance_is_as_listed_and_credited(entry):
    instance = read_instance(entry.name)
    assert (instance.n, instance.dimension, instance.k) == (entry.n, entry.dimension, entry.k)
    credits = entry.path.with_name("README.md").read_text("utf-8").splitlines()
    assert any(entry.path.name in line and entry.licence in line for line in credits)


def test_the_bundled_instances_hold_what_their_origins_say():
    sample = np.random.RandomState(0).standard_normal((200, 2))
    assert (read_instance("gaussian200").points == sample).all()
    radii = [math.dist(p, np.round(p)) for p in read_instance("circles40").points]
    assert radii == pytest.approx([0.3] * 40)
    assert read_instance("wine").points[0, [0, -1]].tolist() == [14.23, 1065]
    cities = read_instance("us-cities")
    assert cities.on_globe
    assert cities.names[cities.weights.argmax()] == "New York City, NY"


def test_a_file_does_not_shadow_a_bundled_name_unnoticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wine").write_text("1,2\n")
    assert "./wine names the file" in said(read_instance("wine"))
    assert read_instance("./wine", 1).n == 1


def test_every_public_table_matches_numpy(data_dir):
    for name, skip in [
        ("us50.csv", 1),
        ("us988.dat", 0),
        ("ruspini75.csv", 1),
        ("eilon50_unitbox.csv", 1),
    ]:
        expected = np.loadtxt(data_dir / name, delimiter=",", skiprows=skip)
        assert np.array_equal(read_instance(data_dir / name, 1).points, expected), name


def test_every_public_planar_tsplib_file_matches_a_plain_split(data_dir):
    paths = [path for path in data_dir.glob("*.tsp") if not path.name.startswith("gr")]
    assert paths
    for path in paths:
        nodes = path.read_text().rpartition("_SECTION")[2].replace("EOF", "").strip()
        expected = np.loadtxt(nodes.splitlines())[:, 1:]
        assert np.array_equal(read_instance(path, 1).points, expected), path.name
