"""The files for sites, capacities, coordinate systems, skipped rows and missing solutions."""

import csv
import json
from dataclasses import replace

import pytest
from built_results import (
    REASON,
    built,
    infeasible_result,
    shared_result,
    sites_result,
    table_result,
)

from mflp_models import Instance
from mflp_solvers import Sweep, save


@pytest.fixture
def saved(tmp_path):
    """Save a subject, and return each table's lines and the map's features by file name."""

    def read_back(subject):
        save(subject, tmp_path, report=False)
        files = {path.name: path.read_text("utf-8-sig") for path in tmp_path.iterdir()}
        return {
            name: text.splitlines() if name.endswith(".csv") else json.loads(text).get("features")
            for name, text in files.items()
        }

    return read_back


def test_a_shared_point_keeps_one_row_and_has_its_parts_listed(saved):
    files = saved(shared_result())
    assert len(files["assignments.csv"]) == 5
    assert files["assignments.csv"][2] == "1,Birch,4.0,0,3.0,0.75"
    assert files["shared_points.csv"] == [
        "point,name,center,share,load,distance",
        "1,Birch,0,0.75,3.0,3.0",
        "1,Birch,1,0.25,1.0,4.0",
    ]
    assert files["centers.csv"][0].endswith("longest_distance,capacity,price")
    assert files["centers.csv"][2] == "1,4.0,3.0,false,5.0,3,1.4,4.0,7.0,0.0"


def test_every_site_is_listed_as_open_or_closed_and_no_name_is_a_formula(saved):
    files = saved(sites_result(site_names=["West", "=Middle", "East"]))
    assert files["site_choices.csv"] == [
        "site,name,x,y,open,center,opening_cost",
        "0,West,0.0,0.0,true,0,10.0",
        "1,'=Middle,10.0,2.0,false,,20.0",
        "2,East,20.0,0.0,true,1,30.0",
    ]
    assert files["centers.csv"][2] == "1,East,20.0,0.0,false,2.0,1,4.0,4.0,2,30.0"


def test_a_table_of_distances_has_no_coordinates_and_no_map(saved):
    files = saved(table_result())
    assert files["centers.csv"][1] == "0,S,false,2.0,2,1.5,2.0,0"
    assert "solution.geojson" not in files


def test_the_map_layer_has_closed_sites_shares_and_no_infinity(saved):
    at_sites = sites_result(metric="great-circle", capacity=[float("inf"), 9, 9])
    features = [feature["properties"] for feature in saved(at_sites)["solution.geojson"]]
    assert features[0]["capacity"] is None
    closed = {"kind": "site", "site": 1, "name": "Middle", "opening_cost": 20, "capacity": 9}
    assert features[-1] == closed
    shared = shared_result()
    shared = replace(shared, instance=shared.instance.replace(axes=["lon", "lat"]))
    shares = [feature["properties"]["shares"] for feature in saved(shared)["solution.geojson"][2:]]
    assert shares == [None, {"0": 0.75, "1": 0.25}, None, None]


def test_projected_positions_stay_in_their_system_but_geojson_is_in_degrees(saved):
    # By its definition, UTM zone 32 has the easting 500 km on the meridian 9° E.
    places = [[500_000, 0], [500_000, 110_530]]
    files = saved(built(Instance(places, 1, crs="EPSG:32632"), places[:1]))
    (center,) = csv.DictReader(files["centers.csv"])
    assert (center["x"], center["crs"]) == ("500000.0", "EPSG:32632")
    degrees = [feature["geometry"]["coordinates"] for feature in files["solution.geojson"]]
    assert degrees == [pytest.approx(place, abs=1e-4) for place in ([9, 0], [9, 0], [9, 1])]
    assert "solution.geojson" not in saved(built(Instance(places, 1, crs="our grid"), places[:1]))


def test_a_run_without_a_solution_leaves_none_of_an_earlier_one(saved):
    saved(sites_result())
    assert "site_choices.csv" not in saved(shared_result())
    assert set(saved(infeasible_result())) == {"result.json"}


def test_a_sweep_writes_its_reasons_its_tolerance_and_its_largest_solved_k(saved):
    loose = replace(shared_result(), options={"gap": 0.05, "seed": 0})
    unsolved = built(loose.instance.replace(k=3))
    files = saved(Sweep(loose.instance, (infeasible_result(), loose, unsolved)))
    first, second, third = csv.DictReader(files["summary.csv"])
    assert (first["cost"], first["status"], first["reason"]) == ("", "infeasible", REASON)
    assert (second["status"], second["tolerance"]) == ("optimal", "0.05")
    assert (third["cost"], third["status"]) == ("", "unknown")
    assert len(files["centers.csv"]) == 3


def test_rows_that_were_left_out_keep_their_place_and_the_others_their_numbers(saved):
    instance = Instance(
        [[0, 0], [1, 0]], 1, names=["b", "d"], axes=["lon", "lat"], skipped_rows=(0, 2, 4)
    )
    result = built(instance, [[0, 0]])
    files = saved(result)
    assert files["assignments.csv"][1:] == [
        "0,,,,",
        "1,b,1.0,0,0.0",
        "2,,,,",
        "3,d,1.0,0,1.0",
        "4,,,,",
    ]
    assert [feature["properties"]["point"] for feature in files["solution.geojson"][1:]] == [1, 3]
    assert set(result.to_networkx()["center", 0]) == {("point", 1), ("point", 3)}
