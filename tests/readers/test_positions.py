"""Positions as GIS and data-frame users keep them in files."""

import gzip
import io
import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from readers.reading import as_file, contents, read, refusal, said

from mflp_models import InputError, InputWarning, read_centers, read_instance
from mflp_solvers import solve

INPUTS = Path(__file__).parent / "inputs" / "positions"
TOWNS = [[13.4, 52.52], [11.58, 48.14], [9.99, 53.55]]


def sample(name, k=1, **options):
    return read_instance(INPUTS / name, k, **options)


def refused(name, **options):
    return refusal((INPUTS / name).read_bytes(), **options)


@pytest.mark.parametrize(
    ("name", "center", "cost"),
    [
        ("wkt-demand.csv", (13.4, 52.52), None),
        ("pair-comma.csv", (2, 7), 150),
        ("pair-brackets.csv", (2, 7), 150),
        ("shops.shp", (13.4, 52.5), None),
        ("shops.gpkg", (13.4, 52.5), None),
        ("shops.parquet", (13.4, 52.5), None),
        ("geographic-crs.geojson", (-113, 60.2925), 207.07),
        ("polygons.geojson", (10.5, 50.5), None),
        ("solomon.txt", (13, 14), 100),
    ],
)
def test_the_centre_is_the_known_one(name, center, cost):
    result = solve(sample(name), gap=1e-9)
    assert result.centers.tolist() == [pytest.approx(center, abs=1e-3)]
    assert cost is None or result.cost == pytest.approx(cost, abs=0.005)
    assert not result.instance.warnings


@pytest.mark.parametrize(
    ("name", "count", "on_globe"),
    [
        ("wkt-demand.csv", 3, False),
        ("wkt-one-number.csv", 3, False),
        ("pair-latlon.csv", 3, True),
        ("nested-location.json", 2, True),
        ("semicolons-in-a-cell.csv", 3, True),
        ("lines.jsonl", 2, True),
        ("pandas-default.json", 2, True),
    ],
)
def test_the_position_is_found_and_read_alike_again(name, count, on_globe):
    instance = sample(name)
    assert (instance.points.tolist(), instance.on_globe) == (TOWNS[:count], on_globe)
    assert instance.names[:2] == ("Alder", "Birch")
    assert contents(sample(name, **instance.reading)) == contents(instance)


@pytest.mark.parametrize("name", ["shops.shp", "shops.gpkg", "shops.parquet"])
def test_gis_files_keep_their_weights_and_name_the_extra_that_they_need(name, monkeypatch):
    instance = sample(name)
    assert (instance.weights.tolist(), instance.on_globe) == ([5, 1], True)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"is a (Shapefile|GeoPackage|Parquet) .*mflp\[gis\]"):
        sample(name)


@pytest.mark.parametrize("name", ["shops.gpkg", "shops.parquet"])
def test_a_cut_off_gis_file_is_refused(name):
    assert "damaged" in refusal((INPUTS / name).read_bytes()[:500])


def test_a_zipped_shapefile_is_read():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(INPUTS / f"shops.{suffix}", f"shops.{suffix}")
    assert contents(read(file.getvalue())) == contents(sample("shops.shp"))


def test_web_mercator_is_unprojected_unless_the_plane_is_asked_for():
    instance = sample("web-mercator.geojson")
    assert (solve(instance).cost, instance.crs) == (pytest.approx(111.2, abs=0.1), "EPSG:4326")
    planar = sample("web-mercator.geojson", metric="euclidean")
    assert (solve(planar).cost, planar.crs) == (pytest.approx(222_639), "EPSG:3857")


def geojson(crs, *positions, **members):
    features = [
        {"type": "Feature", "geometry": place and {"type": "Point", "coordinates": place}}
        for place in positions
    ]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    document = {"type": "FeatureCollection", **named, **members, "features": features}
    return json.dumps(document, ensure_ascii=False)


@pytest.mark.parametrize(
    "crs", ["EPSG:900913", "ESRI:102100", "+proj=merc +a=6378137 +b=6378137 +nadgrids=@null"]
)
def test_web_mercator_is_known_under_any_name(crs):
    assert read(geojson(crs, [1113195, 8399738])).points[0] == pytest.approx([10, 60], abs=1e-5)


def test_other_systems_are_planar_or_brought_to_degrees_from_greenwich():
    feet = read(geojson("EPSG:2263", [987000, 210000]))
    assert (feet.points.tolist(), feet.crs, feet.on_globe) == (
        [[987000, 210000]],
        "EPSG:2263",
        False,
    )
    assert "US survey foot" in said(feet)
    assert not read(geojson("EPSG:32632", [500000, 0])).on_globe
    in_grads_from_paris = read(geojson("EPSG:4807", [0, 50]))
    assert in_grads_from_paris.points[0] == pytest.approx([2.337, 45], abs=0.01)
    assert "no known system" in read(geojson("my own grid", [1, 2])).warnings[0]


def test_sites_and_centres_are_converted_to_the_points_system():
    utm = geojson("EPSG:32632", [500000, 0], [510000, 0])
    other = {"sites": as_file("name,lat,lon\nA,0,9\n"), "existing": as_file(geojson(None, [9, 0]))}
    instance = read(utm, **other)
    assert instance.sites.tolist() == instance.existing.tolist()
    assert instance.sites[0] == pytest.approx([500000, 0], abs=1e-6)
    on_globe = read("lat,lon\n1,8\n", k=2, existing=as_file(geojson("EPSG:32632", [500000, 0])))
    assert on_globe.existing[0] == pytest.approx([9, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("title", "cell", "on_globe"),
    [
        ("Lat/Long", "52.52, 13.4", True),
        ("lnglat", "13.4 52.52", True),
        ("Position (lon; lat)", "13,4; 52,52", True),
        ("where", "52.52 N, 13.4 E", True),
        ("where", "13°24'E 52°31'12\"N", True),
        ("where", "{'latitude': '52.52', 'longitude': '13.4'}", True),
        ("where", '{"type": "Point", "coordinates": [13.4, 52.52]}', True),
        ("Lat/Long", "POINT (13.4 52.52)", True),
        ("geom", "SRID=4326;POINT(13.4 52.52)", True),
        (
            "geom",
            shapely.to_wkb(
                shapely.set_srid(shapely.Point(TOWNS[0]), 4269), True, include_srid=True
            ),
            True,
        ),
        ("WKT", "point z (13.4 52.52 34)", False),
        ("WKT", "MULTIPOINT ((13.4 52.52))", False),
        ("y/x", "52.52/13.4", False),
        ("[x, y]", "[13.4, 52.52]", False),
    ],
)
@pytest.mark.parametrize("further", [{"sales": 500, "staff": 3}, {}])
def test_a_position_in_one_cell_outranks_other_numbers(title, cell, on_globe, further):
    instance = read(pd.DataFrame([{title: cell, **further}] * 2).to_csv(index=False))
    assert (instance.points[0], instance.on_globe) == (pytest.approx(TOWNS[0]), on_globe)
    assert (instance.n, instance.warnings) == (2, ())


def test_the_assumed_order_of_a_pair_is_a_warning_whose_advice_works():
    with pytest.warns(
        InputWarning, match="assumed to be latitude, longitude.*location.1,location.2"
    ):
        sample("pair-latlon.csv")
    turned = sample("pair-latlon.csv", columns="location.1,location.2", metric="great-circle")
    assert (turned.points[0].tolist(), turned.warnings) == ([52.52, 13.4], ())
    assert contents(sample("pair-latlon.csv", **turned.reading)) == contents(turned)
    assert read('at\n"-118.2, 34.1"\n').points.tolist() == [[-118.2, 34.1]]


def test_two_columns_of_positions_need_the_flag_and_a_bad_cell_is_located():
    content = "pickup,dropoff\nPOINT (1 2),POINT (3 4)\n"
    assert "any of pickup, dropoff" in refusal(content)
    assert read(content, columns="dropoff").points.tolist() == [[3, 4]]
    assert "line 3" in refusal("name,wkt\nA,POINT (1 2)\nB,POINT (3)\n")
    assert "line 3, column 2" in refusal('name,"x, y"\nA,"1, 2"\nB,soon\n')
    assert "mixes" in refusal("geom\nSRID=4326;POINT(1 2)\nSRID=3857;POINT(1 2)\n")


def test_polygons_give_centroids_also_across_the_date_line_and_in_long_cells():
    assert "centroid" in said(sample("polygons.geojson"))
    east, west = shapely.box(178, 0, 180, 2), shapely.box(-180, 0, -179, 2)
    halves = shapely.MultiPolygon([east, west]).wkt
    assert read(f'geom\n"SRID=4326;{halves}"\n').points[0] == pytest.approx([179.5, 1])
    circle = shapely.Point(3, 4).buffer(1, 2000).wkt
    assert read(f'name,wkt,area\nA,"{circle}",3\n').points[0] == pytest.approx([3, 4])


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table"])
def test_every_json_layout_of_pandas_is_read_also_through_gzip(orient):
    frame = pd.DataFrame({"lat": [52.52, 48.14], "lon": [13.4, 11.58], "demand": [5, 1]})
    content = gzip.compress(frame.to_json(orient=orient).encode())
    assert contents(read(content))[:2] == (TOWNS[:2], [5, 1])


def test_valid_geojson_may_have_foreign_members_and_line_separators():
    content = geojson(None, [1, 2], centers=[[5, 5]], results=[], title="a\u2028b")
    assert read(content).points.tolist() == [[1, 2]]


def test_encodings_are_asked_for_and_may_differ_between_files():
    assert "--encoding" in refused("cp932.geojson")
    assert sample("cp932.geojson", encoding="cp932").names == ("表町",)
    points = "name,lon,lat\nKöln,139,35\n"
    instance = read(points, 2, existing=INPUTS / "cp932.geojson", encoding="cp932")
    assert (instance.names, instance.existing_names) == (("Köln",), ("表町",))
    western = as_file("name,lon,lat\nCafé,139,35\n".encode("cp1252"))
    assert sample("cp932.geojson", 2, encoding="cp932", existing=western).existing_names == (
        "Café",
    )


def test_degrees_named_x_and_y_stay_planar_with_a_hint():
    instance = sample("xy-degrees.csv")
    assert (instance.points[0].tolist(), instance.on_globe) == ([10, 60], False)
    assert "--metric great-circle" in said(instance)
    assert "great-circle" not in said(read_instance("gaussian200"))


def test_a_guess_is_a_warning_until_the_columns_are_named(recwarn):
    assert (
        read_instance("wine").warnings == sample("no-coordinates.csv", columns="3,4").warnings == ()
    )
    with pytest.warns(InputWarning, match="No column .* names a position") as caught:
        assert sample("no-coordinates.csv").points.tolist() == [[1, 2], [2, 3], [1, 1]]
    assert [warning.filename for warning in caught] == [__file__]


def test_rows_at_the_origin_of_the_globe_are_a_warning():
    with pytest.warns(InputWarning, match=r"1 row .* exactly \(0, 0\), at line 4"):
        assert sample("null-island.csv", 2).n == 5
    assert not read("x,y\n0,0\n").warnings


def test_incomplete_rows_are_counted_or_left_out_and_listed():
    assert "2 rows have no position (lines 3, 5); --skip-incomplete" in refused(
        "missing-geocode.csv"
    )
    instance = sample("missing-geocode.csv", skip_incomplete=True)
    assert (instance.names, instance.skipped_rows) == (("Alder", "Cedar", "Elm"), (1, 3))
    assert "left out: lines 3, 5" in said(instance)
    assert contents(sample("missing-geocode.csv", **instance.reading)) == contents(instance)


def saved_workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n1,2\nNA,NA\n3,4\n",
        "name,x,y\nA,1,2\nB\nC,3,4\n",
        "name,x,y,demand\nA,1,2,1\nB,,7,\nC,3,4,1\nTotal,4,13,2\n",
        "name,wkt\nA,POINT (1 2)\nB,POINT EMPTY\nC,POINT (3 4)\n",
        'name,"x,y"\nA,"1,2"\nB,\nC,"3,4"\n',
        geojson(None, [1, 2], None, [3, 4]),
        '{"at": {"x": 1, "y": 2}}\n{"at": null}\n{"at": {"x": 3, "y": 4}}\n',
        saved_workbook(["x", "y"], [1, 2], ["=A2", "=B2"], [3, 4]),
    ],
    ids=range(8),
)
def test_each_kind_of_missing_position_needs_the_flag(content):
    assert "--skip-incomplete" in refusal(content)
    instance = read(content, skip_incomplete=True)
    assert (instance.points.tolist(), instance.skipped_rows) == ([[1, 2], [3, 4]], (1,))


def test_the_flag_hides_no_bad_cell_and_no_row_vanishes_unsaid():
    assert "'abc' is not a number" in refusal("x,y\n1,2\n,3\nabc,4\n", skip_incomplete=True)
    assert "Skipped line 3" in said(read("x,y\n1,2\n,\n3,4\n"))


def test_a_strict_workbook_is_read():
    usual = zipfile.ZipFile(io.BytesIO(saved_workbook(["name", "x", "y"], ["A", 1, 2])))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as strict:
        for name in usual.namelist():
            text = usual.read(name).decode()
            for part in ("spreadsheetml", "officeDocument", "drawingml"):
                old = f"http://schemas.openxmlformats.org/{part}/2006/"
                text = text.replace(old, f"http://purl.oclc.org/ooxml/{part}/")
            strict.writestr(name, text.replace("<workbook ", '<workbook conformance="strict" '))
    assert contents(read(file.getvalue()))[:3] == ([[1, 2]], [1], ("A",))


def test_a_placeholder_latitude_is_located_without_advice_to_swap():
    message = refused("sentinel-latitude.csv")
    assert "line 3" in message and "swap" not in message


@pytest.mark.parametrize(
    "content",
    [
        "name;lat;lon;days\nA;52.52;13.4;1,2,3,4,5,6\n",
        "name,lat,lon,days\nA,52.52,13.4,1|2|3|4|5\n",
        "name lat lon days\nA 52.52 13.4 1;2;3;4\n",
        "lat;lon\n52.52,13.4\n",
        "lat lon\n52.52,13.4\n",
        "Stop no  lat     lon    Due date\n     17  52.52   13.4         20\n",
    ],
)
def test_the_header_decides_the_separator_and_is_never_a_title(content):
    assert contents(read(content))[::3] == (TOWNS[:1], "great-circle")


def test_a_header_that_fits_no_reading_of_the_rows_is_refused():
    assert "the header has" in refusal("name,lat,lon\n7;52.52;13.4;5\n8;48.14;11.58;2\n")


@pytest.mark.parametrize(
    ("content", "flag"),
    [
        ((INPUTS / "distance-matrix.csv").read_text(), "--distances"),
        ("0 5 7\n5 0 3\n7 3 0\n", "--distances"),
        ("id,11,12,13\n11,0,5,7\n12,5,0,3\n13,7,3,0\n", "--distances"),
        ("town,store,km\nA,S,1\nA,T,2\nB,S,3\nB,T,4\n", "--distances"),
        ("source,target,weight\n1,2,5\n2,3,1\n", "--network"),
        ("1 2 17\n2 3 41\n3 4 8\n1 4 23\n", "--network"),
        ("a b 17\nb c 41\nc a 8\n", "--network"),
    ],
)
def test_distances_and_edges_are_never_coordinates(content, flag):
    assert flag in refusal(content)


def test_points_that_only_resemble_those_are_read():
    random = np.random.default_rng(0)
    for _ in range(100):
        points = random.integers(0, 100, (random.integers(3, 9), 3))
        try:
            assert read(pd.DataFrame(points).to_csv(index=False, header=False)).n == len(points)
        except InputError as error:
            assert "may be an id" in str(error)


def test_our_own_centres_keep_their_system(tmp_path):
    instance = read(geojson("EPSG:32632", [500000, 100], [500000, 100]))
    from mflp_solvers.output import save

    save(solve(instance), tmp_path)
    on_globe = read("lat,lon\n1,8\n")
    for name in ("centers.csv", "result.json", "solution.geojson"):
        assert read_centers(tmp_path / name, instance)[0] == pytest.approx([500000, 100])
        assert read_centers(tmp_path / name, on_globe)[0] == pytest.approx([9, 0.0009], abs=1e-4)


def test_a_column_of_weights_does_not_make_edges_coordinates():
    assert "--network" in refusal("from,to,km,demand\nA,B,2,3\nB,C,5,6\n", weight="demand")


def test_a_row_of_only_separators_is_noted():
    assert "Skipped line 3: every cell is empty" in said(read("x,y\n1,2\n,\n3,4\n"))
