"""What cannot be used gets one message with its cause and place."""

import gzip
import io
import os

import pytest
from readers.reading import refusal

from mflp_models import InputError, read_instance
from mflp_models.parsing.limits import LIMITS


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("", "empty"),
        ("abc", "'abc' is not a number"),
        ("1_0", "not a number"),
        ("1.2.3", "not a number"),
        ("-", "not a number"),
        ("#N/A", "not a number"),
        ("NaN", "not a finite number"),
        ("-inf", "not a finite number"),
        ("1e999", "not a finite number"),
        ("1e200", "past the limit"),
    ],
)
@pytest.mark.parametrize("header", [["x,y"], []])
def test_a_bad_cell_is_located_in_any_row_and_column(cell, cause, header):
    for row in range(3):
        for column in range(2):
            rows = [["1.5", "7"], ["3", "4.5"], ["9", "6"]]
            rows[row][column] = cell
            message = refusal("\n".join([*header, *map(",".join, rows)]))
            assert f"line {row + 1 + len(header)}, column {column + 1}" in message
            assert cause in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y\n1,2\n3\n5,6\n", "line 3: the row has 1 cell, but the header has 2: column 2 (y)"),
        ("x,y\n1,2\n3,4,5\n", "line 3: the row has 3 cells, but the header has 2: column 3"),
        ("1 2\n3 4 5\n6 7\n", "line 2: the row has 3 cells"),
        ("x,y\n1,5,2,5\n", "needs quotation marks"),
        ("name,x,y\nT,,\nB,3,4\n", "line 2, column 2 (x): the cell is empty"),
        ("name,x,y\nA,-,-\nB,3,4\n", "line 2, column 2 (x): '-' is not a number"),
        ("name,x,y\nA,1,2\n\nHamburg,,\n", "line 4, column 2 (x): the cell is empty"),
        ("1O,2O\n3,4\n5,6\n", "line 1, column 1: '1O' is not a number"),
        ('name,x,y\n"A\nB",1,2\nC,3,z\n', "line 4, column 3 (y)"),
        ('name,x,y\n"A,1,2\nB,3,4\n', "line 2: a quotation mark is not closed"),
        ("x;y\n1.5;2\n3,5;4\n", "line 3, column 1 (x): '3,5' is not a number with a decimal point"),
        ("x,y,w\n1,2,3\n1,2,(4)\n", "line 3, column 3 (w): the weight -4 is negative"),
        ("x,y,demand\n1,2,0\n", "all weights in demand are zero"),
        ("lat,lon\n5700000,400000\n", "give --metric euclidean"),
        ("lat,lon\n13 E,52 N\n", "line 2, column 2 (lon)"),
        ("3\n0 0 1\n1 1 1\n", "line 1: a lone 3 announces that many points"),
        ("", "is empty"),
        ("\ufeff \r\n\n", "is empty"),
        ("x,y\n", "has no rows of numbers"),
        (bytes(range(256)) * 4, "is a binary file"),
        # The bytes name the test, and parallel workers must agree on names: no timestamp.
        (gzip.compress(b"x,y\n1,2\n", mtime=0)[:-9], "damaged gzip file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx or CSV"),
        (b"PK\x03\x04 cut off", "damaged"),
        ("<html><table>", "is XML or HTML"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_file_is_refused_with_its_cause(content, words):
    assert words in refusal(content)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"k": None}, "give k"),
        ({"k": 0}, "at least 1"),
        ({"k": 3}, "k = 3 is more than the 2 rows"),
        ({"columns": "x,q"}, "has no column 'q'; its columns are x, y"),
        ({"columns": "0,1"}, "numbers 1 to 2"),
        ({"columns": "x,x"}, "twice"),
        ({"columns": "x,"}, "must be a name or a number"),
        ({"columns": "x,y", "weight": "y"}, "in both --columns and --weight"),
        ({"weight": "demand"}, "--weight"),
        ({"weight": [1, 2]}, "--weight must be a name or a number"),
        ({"metric": "manhattan"}, "euclidean, great-circle"),
        ({"metric": "great-circle", "columns": "x"}, "needs a longitude and a latitude"),
        ({"unit": "ft"}, "km, miles"),
        ({"decimal": ";"}, "--decimal"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"sheet": "Data"}, "--sheet is for xlsx"),
    ],
)
def test_a_bad_option_is_refused(options, words):
    assert words in refusal("x,y\n1,2\n3,4\n", **options)


def test_a_missing_file_lists_the_bundled_names_and_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"neither a file nor a bundled instance.*paper14"):
        read_instance(tmp_path / "absent.csv", 1)
    with pytest.raises(InputError, match="cannot read"):
        read_instance(tmp_path, 1)


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    path = tmp_path / "huge.csv"
    path.touch()
    os.truncate(path, LIMITS["bytes"] + 1)
    with pytest.raises(InputError, match="the limit is 500,000,000 bytes"):
        read_instance(path, 1)


def test_an_endless_stream_is_refused(monkeypatch):
    class Endless(io.RawIOBase):
        def read(self, size):
            return b"1,2\n" * 100

    monkeypatch.setitem(LIMITS, "bytes", 10_000)
    with pytest.raises(InputError, match="the limit is 10,000 bytes"):
        read_instance(Endless(), 1)


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(("what", "limit"), [("rows", 8), ("columns", 2), ("cells", 25)])
def test_a_table_past_a_limit_is_refused(monkeypatch, what, limit, separator):
    monkeypatch.setitem(LIMITS, what, limit)
    assert f"the limit is {limit} {what}" in refusal("1.5,2,3\n".replace(",", separator) * 10)
