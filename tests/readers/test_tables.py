"""Tables of distances as people keep them are read rightly, or with a warning, or not at all."""

import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
from readers.reading import as_file, said

from mflp_models import InputError, Instance, read_instance

PAIRS = {("A", "S"): 1, ("A", "T"): 2, ("B", "S"): 3, ("B", "T"): 4, ("C", "S"): 5}
NUMBERED = "1,1,5\n1,2,6\n2,1,7\n2,2,8\n3,1,9\n3,2,4\n"


def read_table(table, points=None, k=1, **options):
    file = as_file(table)
    return read_instance(as_file(points) if points else file, k, distances=file, **options)


def pairs_of(instance):
    matrix = instance.site_distances()
    return {
        (instance.names[point], instance.site_names[site]): matrix[point, site]
        for point, site in np.argwhere(np.isfinite(matrix))
    }


@pytest.mark.parametrize(
    "table",
    [
        "name,lat,lon,S,T\nA,50.1,8.2,1,2\nB,50.3,8.4,3,4\nC,50.2,8.1,5,\n",
        "id,name,S,T\n1,A,1,2\n2,B,3,4\n3,C,5,#N/A\n",
        "S,T,town,remark\n1,2,A,checked\n3,4,B,checked\n5,,C,new\n",
        "town,S,T,\nA,1,2,\nB,3,4,\nC,5,,\n",
        "town,S,T\nA,1,2\nB,3,4\nC,5,\nTotal,9,6\n",
        "point,site,km\nA,S,1\nA,T,2\nB,S,3\nB,T,4\nC,S,5\nTotal,,15\n",
        '{"A": {"S": 1, "T": 2}, "B": {"S": 3, "T": 4}, "C": {"S": 5}}',
    ],
)
def test_only_distances_count_as_sites(table):
    instance = read_table(table)
    assert (pairs_of(instance), instance.warnings) == (PAIRS, ())
    assert (instance.n, instance.site_count) == (3, 2) and "cannot serve: 1" in said(instance)


def test_a_dictionary_of_pairs_and_a_workbooks_other_sheet_are_tables(tmp_path):
    assert pairs_of(Instance.from_distances(PAIRS, 1)) == PAIRS
    book = openpyxl.Workbook()
    book.active.append(["name", "x", "y"])
    book.active.append(["A", 1, 2])
    sheet = book.create_sheet("Roads")
    for row in [("point", "site", "km"), *((*pair, km) for pair, km in PAIRS.items())]:
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert pairs_of(read_instance(path, 1, distances=path)) == PAIRS


def test_sites_may_have_names_that_are_also_words_of_headers():
    instance = read_table("town,Miles City,North,East,W\nA,1,2,3,4\nB,5,6,7,8\n")
    assert instance.site_names == ("Miles City", "North", "East", "W")


@pytest.mark.parametrize(
    "table",
    [
        "name,population,S\nA,5,1\nB,7,3\n",
        "name,S,Annual demand\nA,1,5\nB,3,7\n",
        "point,site,km,demand\nA,S,1,5\nA,T,2,\nB,S,3,7\nB,T,4,\n",
    ],
)
def test_a_table_alone_may_hold_the_demand(table):
    assert read_table(table).weights.tolist() == [5, 7]


def test_a_long_table_may_hold_the_sites_amounts():
    table = "point,site,km,size\nA,S,1,5\nA,T,2,6\nB,T,4,6\nB,S,3,5\n"
    assert read_table(table, capacity="size").capacity.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("table", "points", "rows"),
    [
        ("zone,S\n101,1\n102,3\n", "zone,demand\n102,1\n101,2\n", [3, 1]),
        ("tract,S\n0101,1\n0102,3\n", "name,demand\n0102,1\n0101,2\n", [3, 1]),
        ("A,B,C\n0,1,2\n1,0,3\n2,3,0\n", "name,demand\nC,1\nA,2\nB,3\n", [2, 0, 1]),
        ("zone,7,8\nA,1,2\nB,3,4\n", "name,demand\nB,1\nA,2\n", [3, 1]),
        ("i,j,d\n" + NUMBERED, "id,demand\n3,1\n1,1\n2,1\n", [9, 5, 7]),
        ("zone,S\n1,10\n2,20\n3,30\n", "id,zone\n1,3\n2,1\n3,2\n", [30, 10, 20]),
    ],
)
def test_rows_go_by_name_wherever_they_have_one(table, points, rows):
    assert read_table(table, points).site_distances()[:, 0].tolist() == rows


@pytest.mark.parametrize(
    ("table", "points", "words"),
    [
        (",A,B,C\nA,0,,\nB,4,0,\nC,7,8,0\n", None, "one direction only"),
        (",A,B,C\nA,0,0,0\nB,4,0,0\nC,7,8,0\n", None, "one direction only"),
        (",A,B\nA,,1\nB,1,\n", None, "to itself"),
        (",S,T\nA,1,2\nB,3,4\nFixed cost,40,60\n", None, "'Fixed cost' was counted"),
        ("name,zip,S\nA,10115,1\nB,20095,3\n", None, "'zip' was counted"),
        ("zone,S,T\n105,1,2\n101,3,4\n", None, "first column"),
        ("0,1,2\n5.5,6.5,7.5\n", None, "first row"),
        ("zone,7,8\nA,1.5,2\nB,3,4\n", None, "first row"),
        ("point,site,km\nTrier,S,1\nTRIER,T,2\n", None, "'Trier' and 'TRIER'"),
        ("point,site,km,demand\nA,S,1,5\nA,T,2,6\n", None, "differs between the rows"),
        ("point,site,km,demand\nA,S,1,5\nB,S,3,7\n", "name\nA\nB\n", "was not used"),
    ],
)
def test_a_table_that_was_probably_meant_otherwise_is_a_warning(table, points, words):
    assert words in " ".join(read_table(table, points).warnings)


@pytest.mark.parametrize(
    ("table", "points", "words"),
    [
        ("name,x,y,demand\nA,0,0,2\nB,4,0,1\n", None, "no columns of distances"),
        ("i,j,d\n" + NUMBERED, None, "may be points by 3 sites"),
        (",S,T\nA,x,2\nB,x,4\nC,1,1\n", None, "line 2, column 2 .S.: 'x' is not"),
        (",S,T\nA,1 km,2 km\nB,3 km,4 km\n", None, "'1 km' is not a number"),
        (",S,T\nA,#REF!,2\nB,3,4\n", None, "'#REF!' is not a number"),
        (",S\n1,10\n2,20\n3,30\n", "id,zone\n1,3\n2,1\n3,2\n", "id, zone equally well"),
    ],
)
def test_a_table_in_doubt_is_refused(table, points, words):
    with pytest.raises(InputError, match=words):
        read_table(table, points)


def test_a_sorted_frame_beside_a_table_without_names_is_a_warning():
    table, points = pd.DataFrame({"S": [1, 3, 5]}), pd.DataFrame({"x": [0, 1, 2], "y": 0})
    assert Instance.from_distances(table, 1, points=points).warnings == ()
    assert "index" in Instance.from_distances(table, 1, points=points[::-1]).warnings[0]


def test_of_several_numbered_columns_the_one_called_site_names_existing_centres():
    existing = as_file("no,site\n1,3\n")
    instance = read_table(",1,2,3\nA,1,2,3\nB,1,2,3\n", k=2, existing=existing)
    assert instance.existing_sites.tolist() == [2]


def test_no_seeded_table_is_misread_in_silence():
    chance, right = random.Random(0), 0
    styles = ("{letter}{n}", "{n}", "{n:04}", "{letter} {n}", "7{n}")
    for _ in range(200):
        points, sites = (
            [style.format(letter=letter, n=n) for n in chance.sample(range(1, count + 1), count)]
            for letter in "PS"
            for style, count in [(chance.choice(styles), chance.randint(3, 6))]
        )
        pairs = {(point, site): chance.randint(1, 99) for point in points for site in sites}
        if chance.random() < 0.5:
            rows = [[chance.choice(["", "point", "id", "zone"]), *sites]]
            rows += [[point, *(pairs[point, site] for site in sites)] for point in points]
        else:
            header = chance.choice(["", "point site km", "from to cost", "i j d", "i j km"])
            rows = [header.split(), *([*pair, km] for pair, km in pairs.items())]
        table = "".join(",".join(map(str, row)) + "\n" for row in rows)
        listed = "name,demand\n" + "".join(f"{point},1\n" for point in sorted(points))
        known = chance.choice([None, listed]), chance.choice([None, sorted(sites)])
        try:
            instance = read_table(table, known[0], sites=known[1])
        except InputError:
            continue
        is_right = bool(instance.names and instance.site_names) and pairs_of(instance) == pairs
        assert is_right or instance.warnings, (table, known)
        right += is_right
    assert right > 180
