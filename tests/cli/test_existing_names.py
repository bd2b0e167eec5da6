"""A planner's warehouses keep their names."""

import csv
import json
from pathlib import Path

import pytest

from mflp_models import InputError, Instance, read_instance
from mflp_solvers import read_result, solve

TOWNS = "lat,lon\n52,13\n48,11\n50,7\n"
DEPOTS = "Warehouse,Lat,Lng,Capacity\nKassel,51.3,9.5,5000\n=Fürth <b>,49.5,11,3000\n"
NAMES = ["Kassel", "=Fürth <b>"]


@pytest.fixture
def planned(mflp, no_drawing):
    Path("towns.csv").write_text(TOWNS)
    Path("depots.csv").write_text(DEPOTS, "utf-8")
    return mflp("solve towns.csv -k 3 --existing depots.csv --method cooper --out plan")


def test_the_names_are_printed_written_and_stored(planned):
    assert all(name in planned.stdout for name in NAMES)
    with open("plan/centers.csv", encoding="utf-8-sig", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["Kassel", "'=Fürth <b>", ""]
    features = json.loads(Path("plan/solution.geojson").read_bytes())["features"]
    assert [feature["properties"]["name"] for feature in features[:2]] == NAMES
    opened = read_result("plan/result.json", read_instance("towns.csv", 1))
    assert opened.to_networkx().nodes["center", 0]["name"] == "Kassel"
    assert "=Fürth &lt;b&gt;" in opened._repr_html_()


@pytest.mark.parametrize("file", ["centers.csv", "solution.geojson"])
def test_named_centres_are_read_back(mflp, planned, file):
    record = mflp.json(f"solve towns.csv --start plan/{file} --existing depots.csv --method cooper")
    assert record["start"] == json.loads(Path("plan/result.json").read_bytes())["centers"]
    assert record["instance"]["existing_names"] == NAMES
    assert read_instance("towns.csv", 3, existing=f"plan/{file}").existing_names[0] == "Kassel"


def test_our_own_columns_are_not_taken_for_names(mflp, no_drawing):
    mflp("solve shops.csv -k 2 --existing depot.csv --method cooper --out plan")
    assert read_instance("shops.csv", 2, existing="plan/centers.csv").existing_names is None


def test_names_stay_with_their_own_centres():
    instance = Instance([[0, 0], [9, 9]], 2, existing={"name": ["A"], "x": [1], "y": [2]})
    assert instance.replace(k=3).existing_names == ("A",)
    assert "name" not in str(solve(instance.replace(existing=[[5, 5]]), "cooper"))
    with pytest.raises(InputError, match="existing_names has 2 entries"):
        instance.replace(existing_names=["A", "B"])
