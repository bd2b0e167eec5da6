"""Files of centres line up with the points, whichever tool wrote them."""

import numpy as np
import pytest
from readers.reading import as_file, read, said

from mflp_models import InputError, read_centers, read_instance
from mflp_solvers import compare, solve
from mflp_solvers.output import save

PLANE = "x,y\n0,0\n10,3\n"
LAT_LON = "name,lat,lon\nA,52,13\nB,48,11\nC,50,7\n"
LON_LAT = "lon,lat\n13,52\n11,48\n7,50\n"


def centers(content, points, **options):
    return read_centers(as_file(content), read(points, **options)).tolist()


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n1.5,2\n3,4\n",
        "Name;Y;X;Capacity\nA;2;1,5;-1\nB;4;3;\n",
        "name,x,y\nМосква,1.5,2\nТула,3,4\n".encode("cp1251"),
        "1.500000000000000000e+00 2.000000000000000000e+00\n3.0e+00 4.0e+00\n",
        "1.5,2\n3,4",
        "1 1.5 2\n2 3 4\n",
        "A,1.5,2\nB,3,4\n",
        ",0,1\n0,1.5,2\n1,3,4\n",
        '"","V1","V2"\n"1",1.5,2\n"2",3,4\n',
        "cluster,center_x,center_y,size\n0,1.5,2,9\n1,3,4,7\n",
        "2\n1.5 2 1\n3 4 1\n",
        "[[1.5, 2], [3, 4]]",
    ],
)
def test_other_tools_files_are_read(content):
    assert centers(content, PLANE) == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize("source", [[[1, 2]], np.array([1, 2]), {"y": [2], "x": [1]}])
def test_centres_in_memory_are_read(source):
    assert read_centers(source, read(PLANE)).tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("content", "points"),
    [
        ("Latitude,Longitude\n51,10\n", LON_LAT),
        ("lng,lat\n10,51\n", LAT_LON),
        ("x,y\n10,51\n", LAT_LON),
        ('{"type": "Point", "coordinates": [10, 51]}', LAT_LON),
        ("10,51\n", LON_LAT),
        ("10,51\n", LAT_LON),
        ("Depot,51,10\n", LAT_LON),
    ],
)
def test_centres_on_the_globe_come_out_longitude_first(content, points):
    assert centers(content, points) == [[10, 51]]


@pytest.mark.parametrize(
    ("content", "points"),
    [
        ("51,10\n", LON_LAT),
        ("x,y\n51,10\n", LON_LAT),
        ("20,30\n", "lat,lon\n10,10\n-30,50\n50,-30\n40,40\n"),
        ("lat,lon\n51,10\n", "A,52,13\nB,48,11\n"),
    ],
)
def test_an_order_that_is_in_doubt_is_not_guessed(content, points):
    with pytest.raises(InputError, match=r"may be swapped.*header"):
        centers(content, points)


def test_the_flags_for_the_points_apply_to_a_file_of_the_same_layout():
    assert centers("b,q,a\n1,2,3\n", "a,b,q\n0,0,0\n", columns="a,b") == [[3, 1]]
    assert centers("3 4 9\n", "0 0 5\n10 3 1\n", weight=3) == [[3, 4]]
    assert centers("7 3 4\n", "9 0 0\n8 10 3\n", columns="3,2") == [[4, 3]]
    assert centers("x;y\n1.250;2\n", PLANE, decimal=".") == [[1.25, 2]]
    assert centers("x;y\n1,25;2\n", PLANE, decimal=".") == [[1.25, 2]]


@pytest.mark.parametrize(
    ("content", "points", "words"),
    [
        ("1,2,3\n", PLANE, "but the points have 2"),
        ("x,y,z\n1,2,3\n", PLANE, "but the points have 2"),
        ("x,y\n1,2\n3,\n", PLANE, r"line 3, column 2 \(y\): the cell is empty"),
        ("lat,lon\n151,10\n", LAT_LON, "out of range"),
        ("lat,lon\n51,10\n", "x,y\n400000,5700000\n", "the points are not in degrees"),
    ],
)
def test_centres_that_do_not_fit_are_refused(content, points, words):
    with pytest.raises(InputError, match=words):
        centers(content, points)


def test_existing_centres_count_towards_k_and_are_reported():
    instance = read(LAT_LON, 4, existing=as_file("name,latitude,longitude\nDepot,51,10\n"))
    assert (instance.k, instance.existing.tolist()) == (4, [[10, 51]])
    assert "Existing centres: 1 from the open file, longitude, latitude" in said(instance)
    with pytest.raises(InputError, match="there are 2 existing"):
        read(PLANE, 1, existing=as_file(PLANE))


@pytest.mark.parametrize(
    ("points", "options"),
    [
        (LAT_LON, {}),
        (LAT_LON, {"metric": "euclidean"}),
        ("y;x\n0,1;0,7\n10;3\n4;4\n", {"decimal": ","}),
        ("1.5\n2.25\n9\n", {}),
        ("=a,load,center\n0.5,1,2\n4,4,4\n9,1,0\n", {}),
    ],
)
def test_our_own_output_reads_back_exactly(tmp_path, points, options):
    instance = read(points, 2, **options)
    result = solve(instance, method="cooper")
    written = save(result, tmp_path, report=False)
    for path in set(written) - {tmp_path / "assignments.csv"}:
        assert read_centers(path, instance).tolist() == result.centers.tolist(), path.name
    with pytest.raises(InputError, match="is a result"):
        read((tmp_path / "result.json").read_bytes())


def test_a_comparison_points_to_its_file_of_centres(tmp_path):
    instance = read(PLANE)
    save(compare(instance, methods=["cooper"]), tmp_path, report=False)
    with pytest.raises(InputError, match=r"several results; the centers\.csv"):
        read_centers(tmp_path / "result.json", instance)


@pytest.mark.parametrize(
    ("name", "encoding", "western"), [("Škoda – Süd", "cp1252", True), ("Тула", "cp1251", False)]
)
def test_a_code_page_of_named_centres_is_never_assumed_silently(tmp_path, name, encoding, western):
    points, depots = tmp_path / "points.csv", tmp_path / "depots.csv"
    points.write_text("x,y\n0,0\n1,1\n5,2\n")
    depots.write_bytes(f"name,x,y\n{name},2,3\n".encode(encoding))
    assumed = read_instance(points, 2, existing=depots)
    assert assumed.existing.tolist() == [[2, 3]]
    assert (assumed.existing_names == (name,)) == western
    assert any("depots.csv is not UTF-8" in note and "--encoding" in note for note in assumed.notes)
    assert read_instance(points, 2, existing=depots, encoding=encoding).existing_names == (name,)
