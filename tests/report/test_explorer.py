"""The main map, used in headless Chromium as a reader would use it."""

import numpy as np
from built_results import built, shared_result, sites_result

from mflp_models import Instance


def test_the_pointer_names_centres_points_and_closed_sites(reading):
    reader = reading(sites_result())
    assert reader.tip(reader.at([0, 0]))[:3] == ["centre 0 (West)", "load 6", "serves 2 points"]
    assert reader.tip(reader.at([20, 4])) == ["c", "weight 2", "4 from centre 1 (East)"]
    assert reader.tip(reader.at([10, 2])) == ["site 1 (Middle)", "closed", "opening cost 20"]
    assert reader.tip(reader.at([5, 1])) == []


def test_clicking_a_centre_shows_who_it_serves_with_their_shares(reading):
    reader = reading(shared_result())
    page, whole = reader.page, reader.picture()
    assert reader.tip(reader.at([0, 3]))[2:] == [
        "75%: 3 from centre 0 (near Ash)",
        "25%: 4 from centre 1 (near Cedar)",
    ]
    page.mouse.click(*reader.at([4, 3]))
    assert "load 5 of 7" in page.locator(".facts").inner_text()
    assert reader.listed() == [["Birch (25%)", "4", "4"], ["Cedar", "3", "0"], ["Dale", "1", "3"]]
    assert reader.picture() != whole
    page.get_by_role("combobox").select_option("0")
    assert "one more unit of capacity saves 1" in page.locator(".facts").inner_text()
    reader.canvas.press("Escape")
    assert page.locator(".map aside").is_hidden()
    assert reader.picture() == whole


def test_the_map_zooms_about_the_pointer_pans_and_returns(reading):
    reader = reading(sites_result())
    page, whole, site = reader.page, reader.picture(), reader.at([10, 2])
    page.mouse.move(*reader.at([10, 1]))
    page.mouse.wheel(0, -250)  # doubles the scale
    page.wait_for_function("was => document.querySelector('canvas').toDataURL() !== was", arg=whole)
    assert reader.tip(site) == []
    assert reader.tip(reader.at([10, 3]))[0] == "site 1 (Middle)"
    page.mouse.down()
    page.mouse.move(*reader.at([14, 2]), steps=4)
    page.mouse.up()
    assert reader.tip(reader.at([14, 2]))[0] == "site 1 (Middle)"
    assert page.locator(".map aside").is_hidden()
    page.get_by_role("button", name="Show all").click()
    reader.rest()
    assert reader.picture() == whole


def test_names_and_warnings_stay_text(reading):
    names = ["<img src=x onerror=alert(1)>", "</script><b>", "&amp; 東京"]
    reader = reading(sites_result(names=names, site_names=names, warnings=["<b>Guessed</b>"]))
    page = reader.page
    assert reader.tip(reader.at([0, 3]))[0] == names[0]
    assert reader.tip(reader.at([10, 2]))[0] == f"site 1 ({names[1]})"
    page.mouse.click(*reader.at([0, 0]))
    assert [row[0] for row in reader.listed()] == [names[1], names[0]]
    assert page.locator("h3").inner_text() == f"centre 0 ({names[0]})"
    assert page.locator("b, .map img").count() == 0
    assert page.inner_text("body").startswith("Warning: <b>Guessed</b>\n")


def test_print_has_the_picture_in_place_of_the_map(reading):
    reader = reading(sites_result())
    picture = reader.page.get_by_alt_text("Centres and assignments")
    assert (reader.canvas.is_visible(), picture.is_visible()) == (True, False)
    reader.page.emulate_media(media="print")
    assert (reader.canvas.is_visible(), picture.is_visible()) == (False, True)


def test_without_scripts_the_picture_stays(opened, browser):
    context = browser.new_context(offline=True, java_script_enabled=False)
    page = context.new_page()
    page.goto(opened(sites_result()).url)
    assert page.get_by_alt_text("Centres and assignments").is_visible()
    assert page.locator(".map").is_hidden()
    context.close()


def test_each_of_100000_points_is_on_the_map_and_few_cost_a_call_to_the_canvas(reading):
    points = np.random.default_rng(0).random((100_000, 2))
    points[-1] = (1.2, 0.5)
    names = [f"customer {row}" for row in range(len(points))]
    instance = Instance(points, 2, names=names, sites=[[0.25, 0.5], [0.75, 0.5]])
    reader = reading(built(instance, sites=[0, 1]))
    near = np.hypot(*(points - (0.75, 0.5)).T).argmin()
    served_from = f"0.45 from centre 1 (near customer {near})"
    assert reader.tip(reader.at([1.2, 0.5])) == ["customer 99999", served_from]
    reader.page.evaluate(
        """() => {
            const pen = document.querySelector("canvas").getContext("2d"), fill = pen.fill;
            window.fills = 0;
            pen.fill = (...given) => (window.fills++, fill.apply(pen, given));
        }"""
    )
    reader.page.mouse.click(*reader.at([0.25, 0.5]))
    assert 0 < reader.page.evaluate("window.fills") < 1000
    served = np.count_nonzero(points[:, 0] < 0.5)
    assert f"serves {served:,} points" in reader.page.locator(".facts").inner_text()
    assert len(reader.listed()) == 200
    caption = reader.page.locator(".members .caption").inner_text()
    assert caption == f"These are the 200 farthest of its {served:,} points."
    assert reader.find("customer 54321") == ["customer 54321"]


def test_a_point_that_is_left_out_is_listed_and_says_so_on_the_map(reading):
    points, names = [[0, 0], [0, 3], [9, 3], [20, 9]], ["Ash", "Birch", "Cedar", "Dale"]
    instance = Instance(points, 2, [4, 4, 3, 1], names=names, unserved_cost=5)
    result = built(instance, [[0, 1], [9, 3]])
    reader = reading(result)
    assert reader.tip(reader.at([20, 9])) == ["Dale", "weight 1", "not served"]
    listed = reader.page.locator("section", has_text="Points that are not served")
    assert listed.locator("tbody tr").all_inner_texts() == ["3\tDale\t1\tnot served"]
