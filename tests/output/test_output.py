"""The files that `save` and `--out` write."""

import csv
import json
import os

import pytest

from mflp_models import InputError, Instance, read_instance
from mflp_models.files import write_atomically
from mflp_solvers import compare, save, solve, sweep

SHOPS = Instance([[0, 0], [4, 0], [0, 3], [100, 0]], 2, [5, 2, 1, 3], existing=[[0, 0]])
GLOBE = Instance([[190, 10], [-170, 11]], 1, [2, 1], metric="great-circle", names=["Apia", "Züri"])


def rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def names(folder):
    return {file.name for file in folder.iterdir()}


@pytest.fixture
def drawn(monkeypatch):
    """The files that the report will consist of."""
    files = {"report.html": b"page", "first.png": b"1", "second.png": b"2"}
    monkeypatch.setattr("mflp_solvers.report.render_report", lambda _: files)
    return files


def test_the_tables_hold_what_each_centre_serves(tmp_path):
    save(solve(SHOPS, "cooper", start=[[99, 0]]), tmp_path, report=False)
    assert names(tmp_path) == {"result.json", "centers.csv", "assignments.csv"}
    assert (tmp_path / "centers.csv").read_text().splitlines() == [
        "center,x,y,existing,load,points,mean_distance,longest_distance",
        "0,0.0,0.0,true,8.0,3,1.375,4.0",
        "1,100.0,0.0,false,3.0,1,0.0,0.0",
    ]
    assignments = [(row["center"], row["distance"]) for row in rows(tmp_path / "assignments.csv")]
    assert assignments == [("0", "0.0"), ("0", "4.0"), ("0", "3.0"), ("1", "0.0")]


def test_no_name_starts_a_formula_and_the_rest_are_unchanged(tmp_path):
    risky = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", "＝1"]
    harmless = ["Müller", 'a,"b"\nc', "1-2", ""]
    labels = risky + harmless
    instance = Instance(range(len(labels)), 1, names=labels, axes=["=x"])
    save(solve(instance, "cooper"), tmp_path, report=False)
    written = [row["name"] for row in rows(tmp_path / "assignments.csv")]
    assert written == [f"'{name}" for name in risky] + harmless
    assert "'=x" in rows(tmp_path / "centers.csv")[0]


def test_geographic_input_gets_geojson_in_longitude_latitude_order(tmp_path):
    save(solve(GLOBE, "cooper"), tmp_path, report=False)
    center, *points = json.loads((tmp_path / "solution.geojson").read_bytes())["features"]
    assert center["geometry"]["coordinates"] == pytest.approx([-170, 10])
    assert (center["properties"]["kind"], center["properties"]["load"]) == ("center", 3)
    assert [point["geometry"]["coordinates"] for point in points] == [[-170, 10], [-170, 11]]
    assert points[1]["properties"]["name"] == "Züri"
    assert points[1]["properties"]["distance"] == pytest.approx(111.195, rel=1e-5)


def test_degrees_measured_as_a_plane_are_still_mapped(tmp_path):
    flat = Instance([[10, 50], [11, 51]], 1, axes=["Lon", "Lat"])
    assert tmp_path / "solution.geojson" in save(solve(flat, "cooper"), tmp_path, report=False)


def test_a_comparison_and_a_sweep_write_their_table_and_their_best_centres(tmp_path):
    compared = compare(SHOPS.replace(k=1, existing=None), "kmeans,cooper")
    save(compared, tmp_path, report=False)
    assert [float(row["cost"]) for row in rows(tmp_path / "summary.csv")] == [
        result.cost for result in compared
    ]
    assert float(rows(tmp_path / "centers.csv")[0]["x"]) == compared["cooper"].centers[0, 0]

    save(sweep(SHOPS, [1, 2, 3], opening_cost=10), tmp_path, report=False)
    assert [float(row["total"]) for row in rows(tmp_path / "summary.csv")] == [311, 21, 23]
    assert len(rows(tmp_path / "centers.csv")) == 2


def test_an_earlier_runs_files_are_cleared_and_no_one_elses(tmp_path, drawn):
    save(compare(GLOBE, "cooper"), tmp_path)
    (tmp_path / "second.png").write_bytes(b"edited")
    (tmp_path / "notes.txt").write_text("mine")
    written = save(solve(SHOPS, "cooper"), tmp_path, report=False)
    assert names(tmp_path) == {path.name for path in written} | {"second.png", "notes.txt"}

    (tmp_path / "summary.csv").write_text("my,own\n")
    save(solve(SHOPS, "cooper"), tmp_path)
    assert (tmp_path / "summary.csv").read_text() == "my,own\n"


def test_the_library_does_not_write_over_the_file_it_read(tmp_path):
    source = tmp_path / "centers.csv"
    source.write_text("x,y\n0,0\n1,1\n")
    with pytest.raises(InputError, match="is an input"):
        save(solve(read_instance(source, 1), "cooper"), tmp_path, report=False)
    assert names(tmp_path) == {"centers.csv"}
    assert source.read_text() == "x,y\n0,0\n1,1\n"


def test_a_report_that_fails_does_not_cost_the_data(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("mflp_solvers.report.render_report", lambda _: 1 / 0)
    save(solve(SHOPS, "cooper"), tmp_path)
    assert "result.json" in names(tmp_path)
    assert "could not be drawn" in caplog.text


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "a", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a", "old")]


def test_a_link_is_replaced_and_its_target_left_alone(tmp_path):
    (tmp_path / "target").write_text("kept")
    (tmp_path / "link").symlink_to("target")
    write_atomically(tmp_path / "link", "new")
    assert [(tmp_path / name).read_text() for name in ("target", "link")] == ["kept", "new"]
