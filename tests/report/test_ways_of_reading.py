"""The page in Chromium, for those who search, type, tap, choose or print."""

from dataclasses import replace

import numpy as np
from built_results import built, infeasible_result, shared_result, sites_result, table_result
from map_reader import Reader

from mflp_models import Instance, read_instance
from mflp_models.distances import Network
from mflp_solvers import Scenarios, Sweep, solve

PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}
A4_WIDTH = round((210 - 2 * 14) / 25.4 * 96)  # pixels between the page's margins


def towns(**settings):
    """A grid of hamlets round a city with a suburb in its disc. The two sites serve by halves."""
    grid = [[x, y] for x in range(0, 101, 4) for y in range(0, 51, 5)]
    points = [[82, 27.5], [82.5, 27.5], [18, 12.5], *grid]
    names = ["Boston", "Cambridge", "São Tomé", *(f"Hamlet {x}-{y}" for x, y in grid)]
    weights = [9e8, 2e7, 3e8, *np.linspace(1e6, 2e6, len(grid))]
    sites = {"sites": [[30, 22.5], [70, 42.5], [50, 2.5]], "site_names": ["West", "East", "Mill"]}
    return built(Instance(points, 2, weights, names=names, **sites, **settings), sites=[0, 1])


def covers(box, position):
    x, y = position
    return 0 <= x - box["x"] <= box["width"] and 0 <= y - box["y"] <= box["height"]


def test_the_keyboard_alone_finds_a_town_and_who_serves_it(reading):
    reader = reading(towns())
    page, keys, panel = reader.page, reader.page.keyboard, reader.page.locator(".map aside")
    page.get_by_role("searchbox").focus()
    keys.type("sao tome\n")
    assert reader.shown_tip() == ["São Tomé", "weight 300,000,000", "15.62 from centre 0 (West)"]
    ring, canvas = page.locator(".ring").bounding_box(), reader.canvas.bounding_box()
    assert covers(ring, (canvas["x"] + canvas["width"] / 2, canvas["y"] + canvas["height"] / 2))
    assert panel.locator("h3").inner_text() == "centre 0 (West)"

    keys.type("0/hamlet 10")  # shows all, and goes back to the search
    assert page.locator(".found strong").all_inner_texts()[:2] == ["Hamlet 100-50", "Hamlet 100-45"]
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        keys.press(key)
    assert reader.shown_tip()[0] == "Hamlet 100-45"

    page.locator(".table").first.focus()
    keys.press("Escape")
    assert panel.is_hidden() and reader.shown_tip() == []
    reader.canvas.press("0")
    for key, name in zip("nnnp", ["Boston", "São Tomé", "Cambridge", "São Tomé"], strict=True):
        keys.press(key)
        assert reader.shown_tip()[0] == name
    assert reader.find("mill") == ["site 2 (Mill)"]
    assert reader.find("Atlantis") == []
    assert page.locator(".found p").inner_text() == "Nothing here has that name."


def test_the_larger_disc_wins_the_panel_keeps_clear_and_names_come_with_zoom(reading):
    reader = reading(towns(), viewport={"width": 760, "height": 800})
    page = reader.page
    assert reader.tip(reader.at([82.5, 27.5]))[0] == "Boston"
    for place in ([48, 5], [52, 5], [56, 0], [44, 50], [0, 50], [100, 0]):
        page.mouse.click(*reader.at(place))
        assert reader.shown_tip()[0] == "Hamlet {}-{}".format(*place)
        assert not covers(page.locator(".map aside").bounding_box(), reader.at(place))
        page.keyboard.press("Escape")
    at_first = reader.written()
    assert {"Boston", "São Tomé", "West", "East"} <= set(at_first)
    assert "Hamlet 48-25" not in at_first
    page.keyboard.type("+++")
    assert "Hamlet 48-25" in reader.written()


def test_on_a_phone_a_tap_names_a_point_and_a_swipe_scrolls_past_the_map(reading):
    result = towns()
    reader = reading(replace(result, lower_bound=0.9 * result.cost), **PHONE)
    page = reader.page
    assert {"0", "1"} <= set(reader.written())
    page.touchscreen.tap(*reader.at([18, 12.5]))
    assert reader.shown_tip()[0] == "São Tomé"
    assert page.get_by_text("Two fingers move").is_visible()
    gap = page.locator("td", has_text="10.0").first.bounding_box()
    assert gap["x"] + gap["width"] <= 360 == page.evaluate("document.documentElement.scrollWidth")

    before, (x, y) = page.evaluate("scrollY"), reader.at([50, 10])
    send = page.context.new_cdp_session(page).send
    for step, kind in enumerate(["touchStart", *["touchMove"] * 4]):
        send(
            "Input.dispatchTouchEvent",
            {"type": kind, "touchPoints": [{"x": x, "y": y - 30 * step}]},
        )
    send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function("before => scrollY > before + 50", arg=before)


def test_on_a4_every_column_of_every_table_is_printed(opened):
    limits = {"capacity": 2.3e9 + 0.5, "min_load": 1e7 + 0.5, "opening_cost": 1e9}
    supply = {"suppliers": [[0, 0]], "supplier_names": ["Factory" * 6], "handling_cost": 0.25}
    result = towns(**limits, **supply)
    names = tuple(f"max-distance={limit}, unserved-cost=3000" for limit in range(8))
    trials = {(a, b): result for a in names for b in names if a != b}
    page = opened(Scenarios(names, (result,) * len(names), trials))
    cells = "table:visible :is(th, td)"
    on_screen = set(page.locator(cells).all_inner_texts())
    page.set_viewport_size({"width": A4_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    assert set(page.locator(cells).all_inner_texts()) == on_screen >= {"least load", "at worst"}
    beyond = "(cells, width) => cells.filter((cell) => cell.getBoundingClientRect().right > width)"
    assert (
        page.locator(cells).evaluate_all(f"{beyond}.map((cell) => cell.innerText)", A4_WIDTH + 0.5)
        == []
    )


def test_the_map_and_the_tables_follow_the_chosen_k(opened):
    two = shared_result()
    three = built(two.instance.replace(k=3), [[0, 0], [0, 3], [4, 3]])
    one = replace(infeasible_result(), certificate={"kind": "far_apart", "points": [0, 3]})
    reader = Reader(opened(Sweep(one.instance, (one, two, three))), three)
    page = reader.page

    def choose(label):
        page.get_by_label("Show the plan for").select_option(label)
        reader.rest()
        return [title for title in page.locator("h2:visible").all_inner_texts() if label in title]

    reader.find("dale")
    page.keyboard.press("Enter")
    assert reader.shown_tip()[2] == "3 from centre 2 (near Cedar)"
    assert choose("k = 2") == ["The centres, for k = 2"]
    assert reader.shown_tip()[2] == "3 from centre 1 (near Cedar)"
    assert choose("k = 1")[1] == "Points that are a cause of infeasibility, for k = 1"
    assert reader.shown_tip() == ["Dale", "weight 1", "a cause of infeasibility"]
    assert "The centres, for" not in page.inner_text("body")


def test_scenarios_on_other_points_get_their_own_map_or_say_that_they_have_none(opened):
    page = opened(Scenarios(("a", "b", "c"), (sites_result(), towns(), table_result()), {}))
    reader = Reader(page, sites_result())
    assert reader.find("Boston") == []
    page.get_by_label("Show the scenario").select_option("b")
    reader.rest()
    assert reader.find("Boston") == ["Boston"]
    page.get_by_label("Show the scenario").select_option("c")
    page.get_by_text("This one has no map").wait_for()
    assert reader.canvas.is_hidden() and "The centres, for c" in page.inner_text("body")


def test_a_supplier_and_its_leg_are_named_in_distances(reading):
    supply = {"suppliers": [[20, -6]], "supplier_names": ["Works"], "inbound_rate": 0.1}
    reader = reading(sites_result(**supply, min_load=1))
    assert reader.tip(reader.at([20, -6])) == ["Works", "supplier", "feeds 2 centres"]
    facts = reader.tip(reader.at([20, 0]))
    assert {"least load 1", "fed from Works, 6 away", "mean distance 4"} <= set(facts)


def test_a_sampled_map_says_what_its_search_and_lists_cover(reading, monkeypatch):
    monkeypatch.setattr("mflp_solvers.report.explorer.MOST_DRAWN", 250)
    points = np.random.default_rng(0).random((1000, 2))
    roads = np.array([[[0.0, 0.0], [1.0, 1.0]]])
    instance = Instance(points, 1, sites=[[0.5, 0.5]], table=Network(points[:, :1] * 900, roads))
    reader = reading(built(instance, sites=[0]))
    assert reader.written() == ["0"]  # No scale: the network's lengths are not the map's.
    reader.find("x")
    assert "covers the 250 points that are drawn, of 1,000" in reader.page.inner_text(".found")
    reader.page.get_by_role("combobox").select_option("0")
    assert reader.page.inner_text(".members .caption") == (
        "These are the 200 farthest of the 250 that are drawn, a sample of its 1,000 points."
    )


def test_the_widest_table_of_centres_fits_the_page(opened):
    settings = {"sites": "depots", "opening_cost": "opening_cost", "capacity": "capacity"}
    page = opened(solve(read_instance("villages", 4, **settings), "cooper", threads=1))
    page.set_viewport_size({"width": 1000, "height": 800})
    table = page.locator(".table", has_text="mean distance")
    assert "price" in table.inner_text()
    assert table.evaluate("box => box.scrollWidth <= box.clientWidth")
