"""What a page says of supply, scenarios, samples and infeasibility, and the paths that it omits."""

import json
import re
import zlib
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pytest
from built_results import built, infeasible_result, sites_result

from mflp_models import InputError, Instance, read_instance
from mflp_solvers import Comparison, Scenarios, solve
from mflp_solvers.report import (
    plot_loads,
    plot_scenarios,
    plot_solution,
    plot_trade_off,
    render_report,
)
from mflp_solvers.report.contents import scenarios_page
from mflp_solvers.report.descent import find_descent
from mflp_solvers.report.explorer import packed_maps
from mflp_solvers.report.lineup import Lineup
from mflp_solvers.report.listings import listings
from mflp_solvers.report.local_paths import with_short_labels, without_folders
from mflp_solvers.report.wording import evidence


def tables(result):
    return {one.title: one.table for one in listings(Lineup.of([("", result)], result))}


def supplied():
    """A weight of 6 is fed over 5 and one of 2 over 3, at half the rate: 18. Handling is 6 + 4."""
    suppliers = {"suppliers": [[-3, -4], [20, -3]], "supplier_names": ["Port", "Works"]}
    return sites_result(**suppliers, inbound_rate=0.5, handling_cost=[1, 0, 2], min_load=[4, 1, 2])


def limited():
    """A tighter limit pulls the centre from the heavy point. A limit of 1 is too tight."""
    line = Instance([0, 10], 1, [3, 1])
    free, near = (built(line.replace(max_distance=d), [10 - d]) for d in (10, 6))
    none = built(line.replace(max_distance=1), lower_bound=np.inf, reason="too far apart")
    trials = {
        ("near", "free"): built(free.instance, [4]),
        ("free", "near"): built(near.instance, reason="a point is out of reach"),
    }
    return Scenarios(("free", "near", "none"), (free, near, none), trials)


def test_the_cost_is_split_into_its_parts_and_closed_sites_are_listed():
    result = supplied()
    parts = "That is 11 for transport, 40 for opening, 18 for inbound legs and 10 for handling."
    assert evidence(result).startswith(f"{parts} The mean distance to a centre is 1.375")
    listed = tables(result)
    assert [float(row[1]) for row in listed["The parts of the cost"].rows] == [11, 40, 18, 10]
    closed = listed["Closed sites"]
    assert closed.header == ["site", "name", "opening cost", "least load", "handling cost"]
    assert closed.rows == [["1", "Middle", "20", "1", "0"]]


def test_the_picture_joins_each_centre_to_its_supplier(ax):
    plot_solution(ax, supplied())
    legs = next(one for one in ax.collections if one.get_linestyle()[0][1]).get_segments()
    assert [leg.tolist() for leg in legs] == [[[-3, -4], [0, 0]], [[20, -3], [20, 0]]]
    assert ax.get_xlim()[0] < -3 and ax.get_ylim()[0] < -4
    assert {"Port", "Works"} <= {text.get_text() for text in ax.texts}


def test_least_loads_are_drawn_without_capacities(ax):
    lines = {one.get_label(): one for one in plot_loads(ax, supplied()).collections}
    assert [line[0, 1] for line in lines["least load"].get_segments()] == [4, 2]
    assert ax.get_title() == "Load against least load"


@pytest.mark.parametrize(
    ("settings", "blamed"),
    [
        ({"sites": [[0, 0], [1, 0]], "max_distance": 2}, [9, 0]),
        ({"capacity": 4.5}, [1, 0]),
    ],
)
def test_the_points_that_a_real_proof_names_are_ringed_and_listed(ax, settings, blamed):
    points = [[0, 0], [1, 0], [9, 0]]
    result = solve(Instance(points, 2, [1, 5, 1], **settings), "cooper")
    assert plot_solution(ax, result).collections[1].get_offsets().tolist() == [blamed]
    (table,) = tables(result).values()
    assert [row[0] for row in table.rows] == [str(points.index(blamed))]
    assert tables(infeasible_result()) == {}  # Too little capacity in all is no point's fault.


@pytest.mark.filterwarnings("error")
def test_scenarios_get_their_regrets_and_the_trade_off(ax):
    page = scenarios_page(limited())
    assert page.headline == "Of 3 scenarios, near has the safest plan: its worst regret is 80.00%."
    regrets = next(one for one in page.sections if "regret" in one.title).table
    assert regrets.rows[0] == ["free", "0.00%", "does not fit", "no solution", "does not fit"]
    assert {"trade-off.png", "scenarios.png", "solutions.png"} <= set(page.pictures())
    assert plot_trade_off(ax, limited()).lines[0].get_xydata().tolist() == [[6, 4.5], [10, 2.5]]


def test_each_scenarios_bar_is_its_cost_and_without_any_solution_there_is_no_chart(ax):
    both = Scenarios(("plain", "fed"), (sites_result(), supplied()), {})
    bars = [one.datavalues for one in plot_scenarios(ax, both).containers]
    assert np.sum(bars, axis=0).tolist() == [51, 79]
    failed = Scenarios(("a", "b"), (infeasible_result(), infeasible_result()), {})
    assert scenarios_page(failed).headline == "Of 2 scenarios, none has a solution."
    with pytest.raises(InputError, match="no scenario has a solution"):
        plot_scenarios(ax, failed)


def test_maps_share_their_parts_and_stop_at_the_pages_room(monkeypatch):
    results = [sites_result(), supplied(), sites_result(max_distance=9)]
    lineup = Lineup.of(list(zip("abc", results, strict=True)), results[1])
    assert len(packed_maps(lineup).parts) == 4 + 3
    monkeypatch.setattr("mflp_solvers.report.explorer._MOST_BYTES", 0)
    assert list(packed_maps(lineup).recipes) == ["b"]


def test_a_descent_on_a_sample_gives_the_cost_on_all_the_points():
    points = np.random.default_rng(0).random((5000, 2))
    descent = find_descent(built(Instance(points, 2), points[:2]))
    apart = np.linalg.norm(points[:, None] - descent.result.history[-1].centers, axis=2)
    stated = re.search(r"last centres cost ([\d,.]+\d)", descent.origin)[1].replace(",", "")
    assert descent.is_sample and float(stated) == pytest.approx(apart.min(axis=1).sum(), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12 from /home/j.doe/My Files (UK)/a b.csv, by km/h.", "12 from a b.csv, by km/h."),
        ("from /a/b.csv to /c/d.xlsx#In/Out", "from b.csv to d.xlsx#In/Out"),
        (r"'C:\Users\J Doe\a.csv' and \\host\share\b.csv", "'a.csv' and b.csv"),
        ("sites=~/x/a.csv, network=../y/b.csv", "sites=a.csv, network=b.csv"),
        ("in clients/acme/a.csv and data/b.csv.", "in a.csv and b.csv."),
        ("from /dev/fd/63, x, y", "from 63, x, y"),
        ("from /a/roads to /b/c/towns", "from roads to towns"),
        ("(cost − bound) / cost, 3/4.5, N/A and/or in a.csv", None),
        ("Weights: in/out. Names: name.", None),
    ],
)
def test_paths_lose_their_folders_and_other_slashes_stay(text, expected):
    assert without_folders(text) == (expected or text)


def test_no_folder_is_in_the_page_or_its_packed_data(tmp_path):
    folder = tmp_path / "Secret Client"
    folder.mkdir()
    (folder / "towns.csv").write_text("name,x,y\nA,0,0\nB,4,3\n")
    (folder / "depots.csv").write_text("name,x,y\nD,0,1\nE,4,4\n")
    result = built(read_instance(folder / "towns.csv", 1, sites=folder / "depots.csv"), sites=[0])
    assert "Secret" in " ".join(result.instance.notes)
    names = (f"sites={folder}/depots.csv", f"sites={folder}/old/depots.csv")
    page = render_report(Scenarios(names, (result, result), {names: result}))[
        "report.html"
    ].decode()
    parts = json.loads(re.search(r'json">(\{.*"recipes".*)</script>', page)[1])["parts"]
    page += "".join(zlib.decompress(b64decode(part)).decode() for part in parts)
    assert "Secret" not in page and tmp_path.name not in page
    assert "sites=depots.csv (2)" in page

    label = str(folder / "theirs.csv")
    compared = Comparison(result.instance, (replace(result, method=label),), bounds={label: 1.0})
    short = with_short_labels(compared)
    assert (short.best.method, short.bounds) == ("theirs.csv", {"theirs.csv": 1.0})
