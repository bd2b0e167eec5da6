"""`run_examples` and `mflp paper`."""

import json
import signal

import numpy as np
import pytest
from click.testing import CliRunner

from mflp_models import InputError
from mflp_solvers import compare
from mflp_solvers.cli import main
from mflp_solvers.paper import run_examples

NUMBERS = ["3.3", "3.4", "5.1", "5.2", "5.3", "5.4", "5.5", "5.6"]
LOOSE_GAP = 0.005  # which exact proves quickly in all examples


@pytest.fixture(scope="module")
def on_paper_data(data_dir):
    return run_examples(data_dir, gap=LOOSE_GAP, threads=1)


@pytest.fixture(scope="module")
def from_command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    arguments = ["paper", "--json", "--gap", "0.05", "--threads", "1", "--out", str(folder)]
    outcome = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout), folder


def test_every_printed_figure_is_reproduced_to_its_last_digit(on_paper_data):
    checked = 0
    for number in ("5.1", "5.2", "5.4", "5.5", "5.6"):
        assert on_paper_data[number].same_data
        for figure in on_paper_data[number].figures:
            if figure.paper != "-":
                printed = [float(part) for part in figure.paper.strip("()").split(",")]
                last_digit = 1e-4 if "." in figure.paper else 1
                assert np.abs(np.subtract(figure.value, printed)).max() < last_digit
                checked += 1
    assert checked == 4 + 4 + 5 + 6 + 2


def test_the_988_city_answer_is_shown_to_be_26_percent_above_the_optimum(on_paper_data):
    example = on_paper_data["5.5"]
    assert example.paper_gap == pytest.approx(1 - 4030.502 / 5089.515, abs=LOOSE_GAP)
    assert "ended worse than it began" in example.note
    assert "costs 26.2" in example.note


def test_the_14_point_answer_is_shown_to_be_near_optimal(on_paper_data):
    assert 0 <= on_paper_data["5.1"].paper_gap <= LOOSE_GAP
    assert "proved within" in on_paper_data["5.1"].note


def test_text_and_html_set_the_papers_figures_beside_ours(on_paper_data):
    lines = [line.split() for line in str(on_paper_data).splitlines()]
    assert ["Algorithm", "3,", "cost", "286.6523", "286.6523"] in [line[:5] for line in lines]
    assert [row[1] for row in on_paper_data.table().rows[-2:]] == ["5089.5150", "16460"]
    html = on_paper_data._repr_html_()
    assert html.count("<table>") == len(NUMBERS) + 1
    assert ">5089.5150<" in html


def test_section_3_shows_algorithm_1_beside_the_gradient_method(on_paper_data):
    values = {figure.label: figure.value for figure in on_paper_data["3.3"].figures}
    assert values["Algorithm 1, x"] == pytest.approx(values["gradient method, x"])
    assert 10 * values["Algorithm 1, steps"] < values["gradient method, steps"]
    assert on_paper_data["3.4"].curves["Algorithm 2"][-1] == pytest.approx(-1.25)


def test_without_the_papers_cities_the_examples_are_labelled_and_not_graded(from_command):
    document, _ = from_command
    assert (document["format_version"], document["kind"]) == (1, "paper")
    assert [example["number"] for example in document["examples"]] == NUMBERS
    different = [example for example in document["examples"] if not example["same_data"]]
    assert [example["comparison"]["instance"]["n"] for example in different] == [200, 50, 988]
    for example in different:
        assert example["title"].endswith("(different data)")
        assert example["paper_gap"] is None
        assert example["comparison"]["lower_bound"] > 0


def test_the_document_keeps_the_fields_of_version_1(from_command):
    example = from_command[0]["examples"][2]
    fields = "number title note same_data paper_cost paper_gap figures curves comparison"
    assert set(example) >= set(fields.split())
    assert set(example["figures"][0]) >= {"label", "paper", "ours", "value", "gap"}
    assert example["paper_cost"] == pytest.approx(22.1352, abs=5e-5)


def test_out_holds_the_same_document_and_a_report(from_command):
    document, folder = from_command
    assert json.loads((folder / "result.json").read_text()) == document
    assert "Example 5.6" in (folder / "report.html").read_text("utf-8")


def test_other_files_under_the_papers_names_are_labelled_as_different(tmp_path):
    for name, n in (("us50.csv", 50), ("us988.dat", 30)):
        points = np.random.default_rng(0).uniform([-120, 30], [-70, 45], (n, 2))
        np.savetxt(tmp_path / name, points, delimiter=",")
    run = run_examples(tmp_path, time_limit=0)
    assert not run["5.4"].same_data
    assert "not the paper's" in run["5.5"].note
    assert "stopped early (time limit)" in run["5.1"].note


def test_the_time_limit_is_shared_among_all_examples(monkeypatch):
    given = []

    class Spent:
        """A budget of which each share is used up."""

        def __init__(self, seconds):
            self.left = seconds

        def share(self, fraction):
            seconds = self.left * fraction
            self.left -= seconds
            return seconds

    def out_of_time(instance, methods, time_limit, **options):
        given.append(time_limit)
        return compare(instance, ["kmeans"], start=options["start"], time_limit=0)

    monkeypatch.setattr("mflp_solvers.paper.rerun.compare", out_of_time)
    monkeypatch.setattr("mflp_solvers.paper.rerun.TimeShares", Spent)
    run_examples(time_limit=64, threads=1)
    assert len(given) == 6
    assert min(given) > 0
    assert sum(given) <= 64


def test_a_folder_without_the_files_is_refused_by_name(tmp_path):
    outcome = CliRunner().invoke(main, ["paper", "--data", str(tmp_path)])
    assert outcome.exit_code == 2
    assert "us50.csv is missing" in outcome.stderr
    with pytest.raises(InputError, match="data_dir"):
        run_examples(5)


def test_ctrl_c_returns_the_examples_reached():
    run = run_examples(progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert run.interrupted
    assert [example.number for example in run.examples] == NUMBERS[:3]
    assert "interrupted" in str(run)
