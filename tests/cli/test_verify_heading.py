"""The first line of `mflp verify` tells apart problems that a reader could confuse."""

from pathlib import Path

import pytest

ROADS = "from,to,metres,minutes,oneway\na,b,1,7,true\nb,c,2,3,true\nc,a,4,1,true\n"
TOWNS = "x,y,people,jobs\n0,0,5,1\n4,0,1,5\n9,0,2,2\n"


def heading(mflp, source, flags):
    Path("result.json").write_text(
        mflp(f"solve {source} -k 1 --method cooper {flags} --json").stdout
    )
    return mflp(f"verify {source} result.json").stdout.splitlines()[0]


@pytest.mark.parametrize(
    ("source", "shared", "flag", "values"),
    [
        ("roads.csv", "--network roads.csv", "--length", ("metres", "minutes")),
        (
            "roads.csv",
            "--network roads.csv --length metres",
            "--direction",
            ("to-site", "round-trip"),
        ),
        ("towns.csv", "--columns x,y", "--weight", ("people", "jobs")),
    ],
)
def test_it_names_the_setting(mflp, source, shared, flag, values):
    Path("roads.csv").write_text(ROADS)
    Path("towns.csv").write_text(TOWNS)
    for value, other in (values, values[::-1]):
        line = heading(mflp, source, f"{shared} {flag} {value}")
        assert value in line
        assert other not in line


def test_its_digest_tells_apart_what_the_words_do_not(mflp):
    first = heading(mflp, "shops.csv", "--existing depot.csv")
    Path("depot.csv").write_text("x,y\n5,0\n")
    second = heading(mflp, "shops.csv", "--existing depot.csv")
    assert first != second
    assert first.partition("; digest")[0] == second.partition("; digest")[0]


def test_no_split_insists_that_points_are_served_whole(mflp):
    solve = "solve shops.csv -k 2 --sites points --capacity 7 --method cooper --json"
    Path("shared.json").write_text(mflp(f"{solve} --split").stdout)
    Path("whole.json").write_text(mflp(f"{solve} --no-split").stdout)
    mflp("verify shops.csv whole.json --no-split")
    assert "may be shared" in mflp("verify shops.csv shared.json --no-split", status=1).stdout
