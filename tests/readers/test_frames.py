"""Frames, series and graphs in memory, and the frames that a result gives back."""

import json

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from readers.reading import contents

from mflp_models import InputError, InputWarning, Instance, read_instance
from mflp_solvers import solve

COLUMNS = {"lat": [48.14, 52.52, 53.55], "lon": [11.58, 13.4, 9.99], "demand": [1, 5, 2]}
TOWNS = [[11.58, 48.14], [13.4, 52.52], [9.99, 53.55]]
FRAME = pd.DataFrame(COLUMNS, index=["007", "=b", "c"])


def geo_frame(crs=4326):
    columns = {"area": [7.5, 8.5, 9.5], "households": [30, 10, 20], "demand": [1, 5, 2]}
    points = gpd.points_from_xy(FRAME.lon, FRAME.lat)
    return gpd.GeoDataFrame(columns, index=FRAME.index, geometry=points, crs=4326).to_crs(crs)


@pytest.mark.parametrize(
    "data",
    [
        FRAME.to_dict(),
        FRAME.to_dict("index"),
        FRAME.to_dict("split"),
        FRAME.to_dict("series"),
        FRAME.convert_dtypes(),
        FRAME.groupby(["lat", "lon"])["demand"].sum(),
        FRAME.groupby(["lat", "lon"])["demand"].sum().rename("sales"),
        FRAME.set_index(["lat", "lon"]),
        pa.table(COLUMNS),
        pa.record_batch(COLUMNS),
        pl.DataFrame(COLUMNS),
        pl.LazyFrame(COLUMNS),
        pl.DataFrame(COLUMNS).select(pl.struct("lat", "lon").alias("at"), "demand"),
        geo_frame(),
        geo_frame(3857),
        geo_frame().rename_geometry("shape"),
        geo_frame().__geo_interface__,
        pa.table(geo_frame().to_arrow()),
        pa.table(geo_frame().to_arrow(geometry_encoding="geoarrow")),
    ],
    ids=range(19),
)
def test_every_form_of_a_frame_gives_its_positions_and_weights(data):
    instance = Instance(data, 1)
    assert instance.points == pytest.approx(np.array(TOWNS))
    assert (instance.weights.tolist(), instance.on_globe, instance.warnings) == (
        [1, 5, 2],
        True,
        (),
    )


@pytest.mark.parametrize("crs", [4326, 3857, 25832])
@pytest.mark.parametrize("part", [lambda frame: frame, lambda frame: frame.geometry])
def test_a_geometry_is_read_by_its_own_system_in_every_role(crs, part):
    other = part(geo_frame(crs))
    assert Instance(other, 1).on_globe == (crs != 25832)
    for points in (geo_frame(), geo_frame(25832)):
        instance = Instance(points, 2, existing=other.iloc[:1], sites=other.iloc[1:])
        assert np.vstack([instance.existing, instance.sites[:2]]) == pytest.approx(instance.points)
        assert solve(Instance(points, 3), "cooper", start=other).start_cost < 1e-5


def test_shapes_are_read_from_lists_and_plain_columns():
    shapes = list(geo_frame().geometry)
    for data in (shapes, pd.Series(shapes), pd.DataFrame({"a": 1, "b": 2, "where": shapes})):
        assert Instance(data, 1).points.tolist() == TOWNS


@pytest.mark.parametrize("crs", ["EPSG:4269", "+init=epsg:4326", "+proj=longlat"])
def test_any_geographic_system_is_on_the_globe(crs):
    graph = nx.Graph(crs=crs)
    graph.add_node("a", x=13.4, y=52.52)
    frame = pd.DataFrame({"x": [13.4], "y": [52.52]})
    frame.attrs["crs"] = crs
    assert all(Instance(data, 1).on_globe for data in (graph, frame))


def test_a_series_without_positions_in_its_index_is_refused():
    with pytest.raises(InputError, match="index names no coordinates"):
        Instance(FRAME.assign(a=1, b=2).groupby(["a", "b"])["demand"].sum(), 1)


def test_a_series_is_matched_by_its_index():
    backwards = FRAME["demand"].iloc[::-1]
    instance = Instance(FRAME, 2, backwards, loads=backwards, sites=FRAME, capacity=backwards * 2)
    assert instance.weights.tolist() == instance.loads.tolist() == [1, 5, 2]
    assert instance.capacity.tolist() == [2, 10, 4]
    assert Instance(FRAME.iloc[1:], 1, backwards).weights.tolist() == [5, 2]
    assert Instance(FRAME, 1, pd.Series([3, 2, 1])).weights.tolist() == [3, 2, 1]
    with pytest.raises(InputError, match="no value for '5'"):
        Instance(FRAME.set_axis([0, 2, 5]), 1, pd.Series([3, 2, 1]))


def test_a_guess_warns_once():
    with pytest.warns(InputWarning, match="names a position") as caught:
        instance = Instance(pd.DataFrame({"area": [1.5, 2.5], "homes": [3, 9]}), 1).replace(k=2)
    assert (len(caught), caught[0].filename, len(instance.warnings)) == (1, __file__, 1)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames_come_back_in_their_kind_with_every_row(make):
    data = make(
        {"id": ["007", "1e5", "3"], "x": [0.0, None, 4.0], "y": [0.0, 1.0, 3.0], "w": [2, 1, 1]}
    )
    centers, assignments = solve(read_instance(data, 1, skip_incomplete=True)).to_frames()
    assert type(centers) is type(assignments) is type(data)
    rows = pa.table(assignments).to_pydict()
    assert (rows["name"], rows["center"]) == (["007", "1e5", "3"], [0, None, 0])
    assert rows["distance"] == [0, None, 5]
    assert pa.table(centers).select(["x", "y", "load"]).to_pylist() == [{"x": 0, "y": 0, "load": 3}]


@pytest.mark.parametrize("crs", ["OGC:CRS84", 3857, 25832])
def test_a_geo_frame_comes_back_in_its_own_system_with_its_index(crs):
    frame = geo_frame(crs)
    centers, assignments = solve(Instance(frame, 1)).to_frames()
    assert centers.crs == assignments.crs == frame.crs
    assert assignments.index.equals(frame.index)
    assert centers.geometry[0].equals_exact(frame.geometry["=b"], 1e-6)
    assert assignments.geometry.geom_equals_exact(frame.geometry, 1e-6).all()


def test_frames_show_sites_loads_and_shares_of_input_that_was_no_frame():
    arguments = {"loads": [3, 1], "capacity": 2, "split": True, "site_names": ["01", "02"]}
    result = solve(Instance.from_distances([[1, 2], [5, 1]], 2, **arguments))
    centers, assignments = result.to_frames()
    assert centers.sort_values("site")[["name", "load"]].values.tolist() == [["01", 2], ["02", 2]]
    assert sorted(json.loads(assignments["shares"][0]).values()) == pytest.approx([1 / 3, 2 / 3])
    with pytest.raises(InputError, match="infeasible"):
        solve(result.instance.replace(k=1)).to_frames()


def test_the_callers_frame_is_not_changed():
    before = geo_frame(3857)
    assert contents(Instance(before, 1))[2] == ("007", "=b", "c")
    assert before.equals(geo_frame(3857))
