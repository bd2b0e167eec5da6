"""However a table was saved, it reads as the clean file does."""

import codecs
import io
import sys

import pytest
from readers.reading import contents, read, refusal, said

from mflp_models import read_instance

CLEAN = "name,x,y,demand\nKöln,0.5,1234.5,3\nSão Paulo,-3.25,4,12500\n"
EXPECTED = ([[0.5, 1234.5], [-3.25, 4]], [3, 12500], ("Köln", "São Paulo"), "euclidean")
GERMAN = "Name;X;Y;Demand\nKöln;0,5;1234,5;3\nSão Paulo;-3,25;4;12500\n"
HEADER, FIRST, SECOND = CLEAN.splitlines()

SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "space after commas": CLEAN.replace(",", ", "),
    "space around commas": CLEAN.replace(",", " , "),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("12500", '"12,500"'),
    "thousands points": GERMAN.replace("1234", "1.234").replace("12500", "12.500"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234").replace("12500", "12\u00a0500"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234").replace("12500", "12’500"),
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("12500", "1.25E+04"),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "title": "Customers 2026\n\n" + CLEAN,
    "padded title": "Customers, by x and y,,\nCreated,2026,,\n" + CLEAN,
    "empty rows": f"\n{HEADER}\n\n{FIRST}\n,,,\n  \n{SECOND}\n,,,\n",
    "comments": f"# made; by, hand\n{HEADER}\n// old\n{FIRST}\n# Bonn,1,2,3\n{SECOND}\n% end",
    "commented header": "# " + CLEAN,
    "header again": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}\n",
    "units row": f"{HEADER}\n-,km,km,t\n{FIRST}\n{SECOND}\n",
    "row of dashes": f"{HEADER}\n,-,-,-\n{FIRST}\n{SECOND}\n",
    "totals row": CLEAN + "Total,,,12503\n",
    "totals of every column": CLEAN + "Sum,-2.75,1238.5,12503\n",
    "averages row": CLEAN + "Average,-1.375,619.25,6251.5\n",
    "footer": CLEAN + "\nSource: sales ledger,,,\n",
    "empty last column": CLEAN.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "pandas index": f",{HEADER}\n0,{FIRST}\n1,{SECOND}\n",
    "other order and case": "DEMAND,Y,Name,X\n3,1234.5,Köln,0.5\n12500,4,São Paulo,-3.25\n",
    "markdown": f"|{HEADER}|\n|---,---,---,---|\n|{FIRST}|\n|{SECOND}|\n".replace(",", " | "),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_saved_file_reads_as_the_clean_one(content):
    assert contents(read(content)) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2\n3,4.5\n",
        "1.5, 2\n3, 4.5\n",
        "1.5 ,2\n3 ,4.5\n",
        "  1.5\t\t2\n3 4.5  # a remark\n",
        "1,5;2\n3;4,5\n",
        "1,5 2\n3 4,5\n",
        "Depots\n1.5,2\n3,4.5\n",
        "2\n1.5 2\n3 4.5\n",
        "1 1.5 2\n2 3 4.5\n",
        ",0,1\n0,1.5,2\n1,3,4.5\n",
        '"x" "y"\n"1" 1.5 2\n"2" 3 4.5\n',
        "North Store,East Side,1.5,2\nSouth Store,West Side,3,4.5\n",
        "{3F25-04E0},1.5,2\n{9A0C-0305},3,4.5\n",
        "Demand point,a,b\n7,1.5,2\n4,3,4.5\n",
        "[[1.5, 2], [3, 4.5]]",
        '[{"y": 2, "x": 1.5}, {"x": 3, "y": 4.5}]',
    ],
)
def test_two_bare_columns_are_the_coordinates(content):
    assert read(content).points.tolist() == [[1.5, 2], [3, 4.5]]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Customers 2026\n" + CLEAN, "Skipped line 1: above the table ('Customers 2026')"),
        (CLEAN + "\nSource: ledger\n", "Skipped line 5: below the table ('Source: ledger')"),
        (CLEAN + "# Bonn,1,2,3\n", "Skipped line 4: comment"),
        ("% Arabica,1,2\nBonn,3,4\n", "Skipped line 1"),
        (CLEAN + "#Bonn,1,2,3\n", "read as a point (line 4)"),
        (CLEAN + "Total,,,12503\n", "Skipped line 4: totals"),
        (CLEAN + "Total,1,2,3\n", "Kept line 4 as a point"),
        (CLEAN.encode("cp1252"), "cp1252 was assumed"),
        ('x,y,demand\n1,2,"1,200"\n', "'1,200' was read as 1200; --decimal ,"),
        ("0,1\n1.5,2.5\n", "The first row is a point"),
    ],
)
def test_what_was_skipped_or_assumed_is_said(content, note):
    assert note in said(read(content))


@pytest.mark.parametrize(
    "name", ["Total", "Total Berlin", "#12 Depot", "T", "NaN", "007", '5" Pipe']
)
@pytest.mark.parametrize("order", [1, -1])
def test_an_odd_name_loses_no_row(name, order):
    rows = ["A,1,2", f"{name},1,4"][::order]
    assert read("\n".join(["name,x,y", *rows])).names == ("A", name)[::order]


@pytest.mark.parametrize("separator", [";", "\t"])
def test_a_mark_that_may_be_decimal_or_thousands_needs_the_flag(separator):
    mark, other = ".," if separator == ";" else ",."
    content = f"x y demand\n1 2 5\n3 4 1{mark}200\n".replace(" ", separator)
    message = refusal(content)
    assert "line 3, column 3 (demand)" in message
    assert "--decimal" in message
    assert read(content, decimal=mark).weights.tolist() == [5, 1.2]
    assert read(content, decimal=other).weights.tolist() == [5, 1200]


def test_three_decimals_of_a_degree_are_never_thousands():
    assert read("lat;lon\n52.520;13.405\n").points.tolist() == [[13.405, 52.52]]


def test_one_column_of_decimal_commas_is_not_two_columns():
    assert read("x\n1,5\n2,25\n").points.tolist() == [[1.5], [2.25]]
    assert read("1,5\n2,25\n", decimal=",").points.tolist() == [[1.5], [2.25]]
    assert read("1,5\n2,25\n").points.tolist() == [[1, 5], [2, 25]]


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Москва"), ("cp932", "東京都")])
def test_another_script_needs_its_code_page(encoding, name):
    content = f"name,x,y\n{name},1,2\n".encode(encoding)
    assert "line 2" in refusal(content)
    assert "--encoding" in refusal(content)
    assert read(content, encoding=encoding).names == (name,)


def test_standard_input_is_read_as_bytes(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GERMAN.encode("utf-16"))))
    instance = read_instance("-", 1)
    assert (contents(instance), instance.name) == (EXPECTED, "standard input")


def test_the_content_decides_the_format_whatever_the_file_is_called(tmp_path):
    path = tmp_path / "customers.xlsx"
    path.write_text(CLEAN, "utf-8")
    assert contents(read_instance(path, 1)) == contents(read_instance(str(path), 1)) == EXPECTED
