"""Small inputs of the kinds that trip similar tools, through the command."""

import csv
import json
import math
from pathlib import Path

import pytest
from click.testing import CliRunner

from mflp_solvers.cli import main

INPUTS = Path(__file__).with_name("inputs")


def run(name, k, *flags, status=0):
    arguments = ["solve", str(INPUTS / name), "-k", str(k), "--json", *map(str, flags)]
    ran = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert ran.exit_code == status, ran.output
    return ran


def solved(name, k, *flags):
    return json.loads(run(name, k, *flags).stdout, parse_constant=pytest.fail)


def assigned_names(folder):
    with open(folder / "assignments.csv", encoding="utf-8-sig", newline="") as file:
        return [row["name"] for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("name", "k", "cost", "centers"),
    [
        ("repeated-rows.csv", 1, 30, [[0]]),
        ("identical.csv", 1, 0, [[700000, 700000]]),
        ("lopsided-weights.csv", 2, 1.9e-6, [[1, 0], [5, 0]]),
        ("spreadsheet-cp1252.csv", 1, 5, [[0.5, 0.5]]),
        ("count-then-rows.txt", 1, 15, [[0, 0]]),
    ],
)
def test_the_known_centres_and_cost_are_found(name, k, cost, centers):
    result = solved(name, k)
    assert result["cost"] == pytest.approx(cost, rel=1e-6, abs=0)
    assert sorted(result["centers"]) == [pytest.approx(center, abs=1e-6) for center in centers]


def test_more_centres_than_distinct_points_cost_nothing_and_get_a_note():
    ran = run("repeated-rows.csv", 4)
    assert json.loads(ran.stdout)["cost"] == 0
    assert "3 distinct points" in ran.output


def test_identical_points_are_optimal_with_no_gap():
    result = solved("identical.csv", 1)
    assert (result["gap"], result["status"]) == (0, "optimal")


def test_the_centre_lies_on_the_short_arc_across_the_antimeridian():
    result = solved("antimeridian.csv", 1)
    [(longitude, latitude)] = result["centers"]
    assert result["cost"] == pytest.approx(444.78, abs=0.005)
    assert 179 - 1e-6 <= longitude % 360 <= 183 + 1e-6
    assert latitude == pytest.approx(0, abs=1e-4)
    miles = solved("antimeridian.csv", 1, "--unit", "miles")["cost"]
    assert miles == pytest.approx(444.78 / 1.609344, abs=0.005)
    assert solved("antimeridian.csv", 1, "--metric", "euclidean")["cost"] == pytest.approx(356)


def test_an_id_and_a_postcode_are_not_coordinates():
    ran = run("id-and-zip.csv", 1)
    assert json.loads(ran.stdout)["cost"] == pytest.approx(5)
    assert "Coordinates: x, y." in ran.stderr
    assert "Metric: euclidean." in ran.stderr


@pytest.mark.parametrize(
    ("name", "k", "words"),
    [
        ("repeated-rows.csv", 6, ["k = 6", "5 rows"]),
        ("negative-demand.csv", 1, ["line 3", "column 3 (demand)", "negative"]),
        ("missing-cell.csv", 1, ["line 3", "column 2 (y)", "empty"]),
        ("swapped-lat-lon.csv", 1, ["line 2", "latitude -118.2 is out of range", "swapped"]),
    ],
)
def test_bad_input_gets_one_message_and_status_2(name, k, words):
    ran = run(name, k, status=2)
    [message] = ran.stderr.splitlines()
    assert all(word in message for word in words), message
    assert ran.stdout == ""


def test_names_come_out_with_their_umlauts(tmp_path, monkeypatch):
    monkeypatch.setattr("mflp_solvers.report.render_report", lambda _: {"report.html": b""})
    solved("spreadsheet-cp1252.csv", 1, "--out", tmp_path)
    assert assigned_names(tmp_path) == ["Müller", "Köln Ost"]


def test_labels_stay_text_in_the_tables_and_the_report(tmp_path):
    assert solved("labels-stay-text.csv", 1, "--out", tmp_path)["cost"] == pytest.approx(5)
    assert assigned_names(tmp_path) == ["'=1+1", "<b>Depot</b> $5_a^"]
    assert "<b>Depot</b>" not in (tmp_path / "report.html").read_text("utf-8")
    assert list(tmp_path.glob("*.png"))  # as mathematics, $5_a^ could not be drawn


def test_a_distance_matrix_without_coordinates_is_refused(data_dir):
    assert "distance matrix with no coordinates" in run(data_dir / "gr17.tsp", 2, status=2).stderr


def test_geo_values_are_solved_as_degrees_and_minutes(data_dir):
    def radians(text):
        degrees, minutes = text.lstrip("-").split(".")
        return math.copysign(math.radians(int(degrees) + int(minutes) / 60), float(text))

    def distance(lat, lon, to_lon, to_lat):
        cosine = math.sin(lat) * math.sin(to_lat)
        cosine += math.cos(lat) * math.cos(to_lat) * math.cos(lon - to_lon)
        return 6371.0088 * math.acos(min(1, cosine))

    result = solved(data_dir / "gr96.tsp", 2, "--method", "cooper")
    rows = (data_dir / "gr96.tsp").read_text().partition("SECTION")[2].split()[:-1]
    cities = zip(map(radians, rows[1::3]), map(radians, rows[2::3]), strict=True)
    centers = [list(map(math.radians, center)) for center in result["centers"]]
    cost = sum(min(distance(*city, *center) for center in centers) for city in cities)
    assert result["cost"] == pytest.approx(cost)


def test_leading_spaces_and_a_repeated_point_lose_no_row(data_dir):
    assert len(solved(data_dir / "a280.tsp", 2, "--method", "cooper")["assignment"]) == 280
