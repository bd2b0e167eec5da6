"""What GeoPackage, Shapefile, Parquet and their libraries do that a reader must know."""

import gzip
import io
import json
import sqlite3
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import polars
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from readers.reading import as_file, read, refusal, said

from mflp_models import read_instance
from mflp_models.parsing import limits

INPUTS = Path(__file__).parent / "inputs" / "positions"
POSITIONS = [[0, 0], [10, 5], [20, 0]]
XY = {"x": [0.0, 10, 20], "y": [0.0, 5, 0]}


def shops(**columns):
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(POSITIONS), crs=25832)


def parquet(columns, **options):
    pyarrow.parquet.write_table(pyarrow.table(columns), file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.mark.parametrize(("key", "ids"), [("id", [101, 205, 307]), ("fid", [1, 2, 3])])
def test_a_geopackages_primary_key_names_its_rows(key, ids, tmp_path):
    shops(**{key: ids}, demand=[100, 1, 1]).to_file(path := tmp_path / "key.gpkg", FID=key)
    table = "id,North,South\n{2},9,1\n{1},5,5\n{0},1,9\n".format(*ids)
    instance = read_instance(path, 1, distances=as_file(table))
    assert (instance.weights @ instance.site_distances()).tolist() == [114, 906]


def test_an_automatic_key_gives_way_to_the_users_own_ids(tmp_path):
    shops(code=[3, 2, 1]).to_file(path := tmp_path / "shops.gpkg")
    instance = read_instance(path, 1, distances=as_file("point,A,B\n1,1,9\n2,5,5\n3,9,1\n"))
    assert instance.site_distances()[:, 0].tolist() == [9, 5, 1]
    assert read_instance(path, 1).names is None


def test_a_geopackages_saved_edits_are_read_from_its_log_and_left_as_they_are(tmp_path):
    (folder := tmp_path / "new!").mkdir()
    shops(demand=[1, 1, 1]).to_file(tmp_path / "shops.gpkg", SPATIAL_INDEX="NO")
    path = (tmp_path / "shops.gpkg").rename(folder / "shops.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("pragma journal_mode=wal; update shops set demand=7 where fid=2")
        before = {file: file.read_bytes() for file in folder.iterdir()}
        assert read_instance(path, 1).weights.tolist() == [1, 7, 1]
        assert before == {file: file.read_bytes() for file in folder.iterdir()}
    assert read_instance(path, 1).weights.tolist() == [1, 7, 1]


def test_a_geopackages_undefined_system_is_a_warning(tmp_path):
    shops().translate(1, 1).to_file(path := tmp_path / "shops.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("update gpkg_geometry_columns set srs_id=0")
    assert "--metric euclidean" in read_instance(path, 1).warnings[0]
    planar = read_instance(path, 1, metric="euclidean")
    assert (planar.metric, planar.warnings) == ("euclidean", ())


@pytest.mark.parametrize("folder", ["data!", "a;b", "x.zip!y"])
def test_a_shapefile_is_read_under_any_folder(folder, tmp_path):
    (tmp_path / "plain").mkdir()
    shops(demand=[1, 2, 3]).to_file(tmp_path / "plain" / "shops.shp")
    instance = read_instance((tmp_path / "plain").rename(tmp_path / folder) / "shops.shp", 1)
    assert (instance.points.tolist(), instance.weights.tolist()) == (POSITIONS, [1, 2, 3])
    assert instance.crs == "EPSG:25832"


@pytest.mark.parametrize("folders", [["shops/"], ["a/b/", "__MACOSX/a/b/._"], ["old/", "new/"]])
def test_a_shapefile_is_read_inside_an_archives_folder(folders, tmp_path):
    shops(demand=[1, 2, 3]).to_file(tmp_path / "shops.shp")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for folder in folders:
            for part in tmp_path.iterdir():
                archive.writestr(folder + part.name, b"" if "._" in folder else part.read_bytes())
    instance = read(packed.getvalue())
    assert (instance.points.tolist(), instance.weights.tolist()) == (POSITIONS, [1, 2, 3])
    assert ("can choose" in said(instance)) == ("new/" in folders)


def test_parquets_own_geometry_has_its_system_in_the_schema():
    path = INPUTS / "native-geometry.parquet"
    stored = shapely.from_wkb(pyarrow.parquet.read_table(path)["geometry"].to_pylist())
    degrees = geopandas.GeoSeries(stored, crs=3857).to_crs(4326).get_coordinates().to_numpy()
    instance = read_instance(path, 1)
    assert instance.metric == "great-circle" and instance.points == pytest.approx(degrees)


def test_columns_that_python_has_no_values_for_do_no_harm(tmp_path):
    nanoseconds = pyarrow.array([1, 2, 3], pyarrow.timestamp("ns"))
    odd = {
        "seen": nanoseconds,
        "until": pyarrow.array([2**31 - 1] * 3, pyarrow.date32()),
        "local": pyarrow.array([1, 2, 3], pyarrow.timestamp("ms", "No/Where")),
        "visits": pyarrow.ListArray.from_arrays([0, 1, 2, 3], nanoseconds),
        "took": pyarrow.array([1, 2, 3], pyarrow.duration("ns")),
    }
    (path := tmp_path / "shops.parquet").write_bytes(parquet(XY | odd))
    program = """
import sys
class Absent:
    def find_spec(self, name, *_):
        if name == "pandas":
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent())
from mflp_models import read_instance
print(read_instance(sys.argv[1], 1).points.tolist())
"""
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert (done.stderr, json.loads(done.stdout)) == ("", POSITIONS)
    frame = polars.DataFrame(XY).with_columns(until=polars.lit(5_000_000).cast(polars.Date))
    assert read_instance(frame, 1).points.tolist() == POSITIONS


def test_long_ids_keep_their_digits():
    ids = [10**17 + row for row in range(3)]
    wide = polars.DataFrame(XY | {"id": polars.Series(ids, dtype=polars.Int128)})
    decimals = parquet(XY | {"id": list(map(Decimal, ids))})
    assert read_instance(wide, 1).names == read(decimals).names == tuple(map(str, ids))


@pytest.mark.parametrize("kind", ["text", "text after a gap", "lists"])
def test_a_bulky_column_that_is_not_in_use_is_not_read(kind):
    rows = 500
    if kind == "lists":
        bulk = pyarrow.FixedSizeListArray.from_arrays(np.zeros(rows * 4000, np.int8), 4000)
    else:
        bulk = pyarrow.DictionaryArray.from_arrays(
            [int(kind != "text")] + [0] * (rows - 1), ["a" * 100_000, ""]
        )
    columns = {"x": range(rows), "remark": bulk, "y": range(rows), "load": [2] * rows}
    data = parquet(columns, compression="zstd", store_schema=False)
    tracemalloc.start()
    instance = read(data, weight=4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert instance.weights.sum() == 2 * rows and "not read: 'remark'" in said(instance)
    assert peak < 10_000_000


def test_bulky_shapes_are_read_without_being_named():
    rings = shapely.buffer(shapely.points(POSITIONS), 1, quad_segs=40_000)
    instance = read(parquet({"outline": shapely.to_wkb(rings).tolist()}))
    assert instance.points == pytest.approx(np.array(POSITIONS), abs=1e-9)


@pytest.mark.parametrize("limit", ["bytes when unpacked", "XML elements"])
def test_gzipped_graphml_has_the_limits_of_any_input(limit, monkeypatch):
    graph = nx.path_graph(50)
    data = gzip.compress("\n".join(nx.generate_graphml(graph)).encode())
    monkeypatch.setitem(limits.LIMITS, limit, 90)
    assert f"the limit is 90 {limit}" in refusal(data)
