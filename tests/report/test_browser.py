"""Reports in headless Chromium. The fixture `opened` also checks size, errors and requests."""

import json
from dataclasses import replace

import numpy as np
import pytest

from mflp_models import Instance, read_instance
from mflp_solvers import compare, solve, sweep
from mflp_solvers.paper import run_examples


def readout(page, name):
    return float(page.locator(f"dd[data-shows={name}]:visible").first.inner_text().replace(",", ""))


def drawing(page):
    return page.locator(".player canvas:visible").first.evaluate("canvas => canvas.toDataURL()")


def slide_to_the_end(page):
    slider = page.get_by_role("slider").first
    slider.fill(slider.get_attribute("max"))


def assert_slider_plays_a_descent(page):
    first, mu, cost = drawing(page), readout(page, "mu"), readout(page, "cost")
    slide_to_the_end(page)
    assert drawing(page) != first
    assert readout(page, "step") > 0
    assert readout(page, "mu") < mu
    assert readout(page, "cost") < cost


def test_a_comparison_shows_its_table_and_plays_its_own_dca_run(opened, fourteen):
    page = opened(fourteen)
    assert "22.1352" in page.locator("h1").inner_text()
    methods = page.locator("table").first.locator("td:first-child").all_inner_texts()
    assert methods == ["kmeans", "dca-paper", "dca", "exact"]
    assert_slider_plays_a_descent(page)
    assert readout(page, "cost") == pytest.approx(fourteen["dca"].cost, rel=1e-6)
    assert readout(page, "shared") == 0

    page.get_by_role("button", name="Play").click()
    page.wait_for_function("() => document.querySelector('.player input').valueAsNumber === 3")
    page.get_by_role("slider").fill("1")
    assert page.locator(".player button:visible").inner_text() == "Play"
    assert readout(page, "shared") > 0
    page.get_by_role("slider").press("ArrowRight")
    assert readout(page, "step") == 2

    page.get_by_label("Play the steps for").select_option("dca-paper")
    assert "steps of the dca-paper run" in page.inner_text("body")
    assert "steps of the dca run" not in page.inner_text("body")
    assert page.get_by_label("Show the method").input_value() == "dca-paper"

    cell = page.locator("dd[data-shows=cost]:visible")
    cell.evaluate("cell => addEventListener('beforeprint', () => window.printed = cell.innerText)")
    page.pdf(format="A4")
    assert float(page.evaluate("printed")) == pytest.approx(fourteen["dca-paper"].cost, rel=1e-6)
    assert readout(page, "step") == 0


def test_the_us_cities_open_as_a_map_with_their_existing_sites(opened):
    cities = read_instance("us-cities", k=8).replace(existing=[[-87.6, 41.9], [-118.2, 34.1]])
    page = opened(solve(cities, "cooper", iterations=5, threads=1))
    text = page.inner_text("body")
    assert "Natural Earth" in text
    assert "including 2 existing" in text
    assert_slider_plays_a_descent(page)


def test_wine_opens_as_a_labelled_projection(opened):
    page = opened(solve(read_instance("wine", k=3), "dca-paper", threads=1))
    assert "13 dimensions are projected" in page.inner_text("body")
    page.wait_for_selector(".map[aria-busy=false]")
    assert page.locator(".axis.across").inner_text() == "principal component 1 (99.8% of variance)"
    assert_slider_plays_a_descent(page)
    assert (readout(page, "step"), round(readout(page, "cost"))) == (81, 16460)  # as in the paper


def test_pla85900_opens_and_says_that_its_slider_shows_a_sample(opened, data_dir):
    instance = read_instance(data_dir / "pla85900.tsp", k=20)
    page = opened(solve(instance, "kmeans", iterations=2, threads=1))
    assert "of the 85,900 points" in page.inner_text("body")
    assert "true cost" not in page.inner_text("body")
    assert_slider_plays_a_descent(page)


def test_100000_mingled_points_with_long_names_stay_under_10_mb(opened):
    rng = np.random.default_rng(0)
    points = rng.random((100_000, 8)) * [1.5, 1.1, 1, 1, 1, 1, 1, 1]
    instance = Instance(points, 20, rng.lognormal(size=100_000), names=["<😀>" * 30] * 100_000)
    comparison = compare(instance, "kmeans", iterations=1, threads=1)
    methods = ["kmeans", "cooper", "dca", "search", "mip", "exact"]
    six = tuple(replace(comparison.best, method=method) for method in methods)
    assert_slider_plays_a_descent(opened(replace(comparison, results=six)))


def test_names_stay_text_in_a_sweep(opened):
    names = ["</script><b id=x>A</b>", "<!--<script>", "$5_a^$ {{ 1 }}", "=1+1 東京", "&amp;"]
    points = [[0, 0], [3, 4], [9, 1], [10, 5], [5, 9]]
    instance = Instance(points, 1, names=names, axes=["$\\bad$", "<i>y</i>"], name="</title><b>")
    page = opened(sweep(instance, [1, 2, 3], opening_cost=6, method="cooper", threads=1))
    assert page.locator("b, i, #x").count() == 0
    assert page.title().startswith("</title><b>")
    assert "<i>y</i>" in page.locator("th").all_inner_texts()
    assert page.locator("h2").first.inner_text() == "Cost against k"
    assert page.get_by_label("Play the steps for").locator("option").count() == 3

    data, canvas = (
        json.loads(page.locator(".player:visible script").text_content()),
        page.locator(".player canvas:visible"),
    )
    scale = canvas.bounding_box()["width"] / data["size"][0]
    for (x, y), name in zip(data["points"], names, strict=True):
        canvas.hover(position={"x": scale * x, "y": scale * y})
        assert page.locator(".player:visible .tip").inner_text().startswith(f"{name}\ncentre ")


def test_the_papers_examples_stand_beside_its_figures(opened):
    run = run_examples(threads=1, gap=0.02)
    page = opened(replace(run, examples=(run["3.3"], run["5.1"])))
    assert page.locator("h1").inner_text().startswith("Algorithm 3 is proved within 2% of optimal")
    row = page.locator("tr", has_text="Algorithm 3, cost").locator("td").all_inner_texts()
    assert row[1:3] == ["22.1352", "22.1352"]
    assert_slider_plays_a_descent(page)
