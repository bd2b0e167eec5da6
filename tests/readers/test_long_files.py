"""NumPy reads the bulk of a long file, and must change nothing but the time."""

import pytest
from readers.reading import contents, read

from mflp_models import InputError
from mflp_models.parsing.text import delimited

ROWS = 130


@pytest.fixture(autouse=True)
def short_top(monkeypatch):
    monkeypatch.setattr(delimited, "_TOP_LINES", 20)


def table(row="P{0},{0}.5,-{0}.25,{0}", header="name,x,y,demand"):
    return [*filter(None, [header]), *(row.format(number) for number in range(1, ROWS))]


def outcome(lines, **options):
    try:
        instance = read("\n".join(lines), **options)
    except InputError as error:
        return str(error)
    return contents(instance), instance.notes


def general_outcome(lines, monkeypatch, **options):
    monkeypatch.setattr(delimited, "extend_table", lambda *_: None)
    return outcome(lines, **options)


@pytest.mark.parametrize(
    "lines",
    [
        table(),
        [*table(), "", ""],
        ["A title", "", *table()],
        table('"Köln, Ost""{0}""",{0}.5,1e-{0},7'),
        table("{0:05},{0},{0},{0}", "id,x,y,demand"),
        table("P{0};{0},5;2;1.200", "name;x;y;demand"),
        table("P{0};{0}.5;2;1,200", "name;x;y;demand"),
        table("St. Peter, Köln {0};{0},5;-2,25;{0}", "name;x;y;demand"),
        table("P{0}\t{0},5\t{0}.25\t1.200", "name\tx\ty\tdemand"),
        [*table("P{0};{0},5;2;3", "name;x;y;demand")[:-1], "P;1.234,5;2;3"],
        table("  {0}.5   {0}", None),
    ],
)
def test_a_clean_file_is_read_in_bulk_to_the_same_result(lines, monkeypatch):
    tables, extend = [], delimited.extend_table
    monkeypatch.setattr(
        delimited, "extend_table", lambda *a: tables.append(extend(*a)) or tables[0]
    )
    found = outcome(lines)
    assert len(tables[0]) == ROWS - 1
    assert found == general_outcome(lines, monkeypatch)


@pytest.mark.parametrize("row", ["P{0},{0}.5,-{0}.25,{0}", "P{0},{0},-{0},{0}"])
@pytest.mark.parametrize("separator", [",", " ", ";"])
@pytest.mark.parametrize("place", [10, 19, 20, 100, ROWS])
def test_an_odd_line_anywhere_has_the_same_effect(monkeypatch, row, separator, place):
    odd_lines = [
        *("", ",,,", "# A,1,2,3", '"# A",1,2,3', "#A,1,2,3", "name,x,y,demand", "EOF"),
        *("Total,,,8385", "\nSource: us,,,", "A,1,2", "A,1,2,3,4", "A,,2,3", "A,1_0,2,3"),
        *("A,nan,2,3", "A,1,2,-3", '"A\nB",1,2,3', '"A,1,2,3', 'A, "1",2,3', 'A,"1,234.5",2,3'),
    ]
    lines = table(row)
    files = [[*lines[:place], odd, *lines[place:]] for odd in odd_lines]
    files = [[line.replace(",", separator) for line in file] for file in files]
    if separator == ";":
        files = [[line.replace(".", ",") for line in file] for file in files]
    assert [*map(outcome, files)] == [general_outcome(file, monkeypatch) for file in files]


def test_a_count_that_ends_with_the_top_lines_is_still_checked():
    assert "a lone 19 announces" in outcome(["19", *table("{0}.5 2", None)])


def test_the_decimal_flag_holds_in_a_long_file():
    assert "as --decimal says" in outcome(table(), decimal=",")
