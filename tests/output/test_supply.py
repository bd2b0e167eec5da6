"""What the summary and the files say about suppliers, handling and least loads."""

import csv
import json

import pytest
from built_results import built

from mflp_models import Instance, read_centers
from mflp_solvers import save


def supplied(**changes):
    """West serves a for 3 + 2 × 0.5 + 1; East serves b and c, for 2 × 4 + 7 × (0.5 × 5 + 2)."""
    instance = Instance(
        [[0, 3], [20, 0], [20, 4]],
        2,
        [1, 5, 2],
        names=["a", "=b", "c"],
        sites=[[0, 0], [20, 0]],
        site_names=["West", "East"],
        suppliers=[[23, 4], [0, -2]],
        supplier_names=["Port", "Mill"],
        inbound_rate=0.5,
        handling_cost=[1, 2],
        min_load=1,
    )
    return built(instance.replace(**changes), sites=[0, 1])


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_summary_splits_the_cost_and_names_suppliers_and_nearest_points():
    lines = [" ".join(line.split()) for line in str(supplied()).splitlines()]
    parts = "11.00000 for transport, 18.50000 for inbound legs, 15.00000 for handling"
    assert f"cost 44.50000 ({parts})" in lines
    west = next(line for line in lines if "West" in line)
    assert west.startswith("0 0 West a ") and " Mill 2.000000 " in west
    assert "1 of 2 centres is within 0.1% of the least load." in lines


def test_the_files_give_each_centre_its_leg_and_read_back(tmp_path):
    result = supplied()
    save(result, tmp_path, report=False)
    east = rows(tmp_path / "centers.csv")[1]
    assert (east["supplier"], east["supplier_name"], east["near"]) == ("0", "Port", "'=b")
    assert [float(east[name]) for name in ("inbound_distance", "min_load")] == [5, 1]
    assert [row["handling_cost"] for row in rows(tmp_path / "site_choices.csv")] == ["1.0", "2.0"]
    assert read_centers(tmp_path / "centers.csv", result.instance).tolist() == [[0, 0], [20, 0]]
    assert result.to_frames().centers["near"].tolist() == ["a", "=b"]
    assert result.to_networkx().nodes["center", 0]["supplier"] == 1


def test_the_map_layer_has_the_suppliers_and_reads_back_as_centres(tmp_path):
    result = supplied(metric="great-circle", axes=None)
    save(result, tmp_path, report=False)
    features = json.loads((tmp_path / "solution.geojson").read_text())["features"]
    suppliers = [f for f in features if f["properties"]["kind"] == "supplier"]
    assert [f["properties"]["name"] for f in suppliers] == ["Port", "Mill"]
    centers = read_centers(tmp_path / "solution.geojson", result.instance)
    assert centers == pytest.approx(result.centers)
