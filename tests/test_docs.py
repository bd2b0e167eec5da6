"""The manual's code runs as written, and its links and paths lead somewhere."""

import functools
import re
import shlex
import shutil
from pathlib import Path

import geopandas
import networkx as nx
import pytest
import shapely
from click.testing import CliRunner

from mflp_solvers.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
FOLDERS = (".ci", "benchmarks", "docs", "examples", "instances", "mflp_models", "solvers", "tests")
PATH = re.compile(rf"[\w.][\w./]*(/|\.py|\.js|\.md)|({'|'.join(FOLDERS)})/[\w./]+")
# Files that a reader writes or downloads.
OF_THE_USER = {
    "mine.py",
    "solvers.py",
    "cap/",
    "cover/",
    "lorena/",
    "pmed/",
    "pmedcap/",
    "holmberg/",
}
# Lines of a sample output that depend on where a proof happened to stop.
UNSTEADY = ("lower bound", "gap", "By the bounds")
# The first words of `text` blocks that are no output. They need the internet, a cluster or data,
# or other tests run them: the lessons, `pyomo solve`, and studies on a local cluster.
NO_OUTPUT = ("import osmnx", "dask ", ".venv/", "python examples/", "pyomo solve")


def runnable(page):
    """Return the page's Python blocks and its `mflp` command lines, in order."""
    steps = []
    for language, code in FENCED.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            steps.append((language, code))
        elif language == "sh":
            steps += [(language, line) for line in code.splitlines() if line.startswith("mflp ")]
    return steps


def sample_output(page):
    blocks = FENCED.findall(page.read_text(encoding="utf-8"))
    shown = [code for kind, code in blocks if kind == "text" and not code.startswith(NO_OUTPUT)]
    return [line for code in shown for line in code.splitlines() if not line.startswith(UNSTEADY)]


def rounded(text):
    """Keep two decimals, and no spacing or rules: the last digits may differ between machines."""
    shorter = re.sub(r"(\d\.\d\d)\d+", r"\1", text)
    return " ".join(re.sub(r"--+", "", shorter).split())


def write_roads_files():
    """Stand in for what the recipes have QGIS and OSMnx save."""
    corners = [(7.0, 50.0), (7.01, 50.0), (7.01, 50.01), (7.0, 50.01)]
    places, ring = shapely.points(corners), shapely.LineString([*corners, corners[0]])
    for layer, shapes in (("homes", places), ("depots", places), ("roads", [ring])):
        geopandas.GeoDataFrame(geometry=shapes, crs=4326).to_file("town.gpkg", layer=layer)
    graph = nx.cycle_graph(4, nx.MultiDiGraph)
    graph.graph["crs"] = "epsg:4326"
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(corners))
    nx.set_edge_attributes(graph, "60", "travel_time")
    nx.write_graphml(graph, "streets.graphml")
    Path("homes.csv").write_text("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in corners))


# What a page's reader is taken to have in the folder.
PREPARED = {
    "roads.md": write_roads_files,
    "studies.md": lambda: shutil.copytree(ROOT / "examples", "examples"),
}


def anchors(page):
    prose = FENCED.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)$", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_the_code_on_a_page_runs_and_prints_what_the_page_shows(
    page, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    PREPARED.get(page.name, list)()
    namespace, printed = {"__name__": "manual"}, ""
    for language, code in runnable(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            printed += capsys.readouterr().out
        else:
            outcome = CliRunner().invoke(main, shlex.split(code, comments=True)[1:])
            assert outcome.exit_code == 0, f"{code}\n{outcome.output}"
            assert "could not be drawn" not in outcome.output
            printed += outcome.output
    missing = [line for line in sample_output(page) if rounded(line) not in rounded(printed)]
    assert not missing, printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_lead_somewhere(page):
    prose = FENCED.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_path_that_a_page_names_exists(page):
    """A path may leave out its first folders, as `dual/ascent.py` does."""
    text = page.read_text(encoding="utf-8")
    examples = " ".join(code for _, code in FENCED.findall(text))
    named = [
        word for code in re.findall(r"`([^`\n]+)`", FENCED.sub("", text)) for word in code.split()
    ]
    named += re.findall(rf"(?<![\w/.])(?:{'|'.join(FOLDERS)})/[\w./]+", examples)
    paths = {word for word in named if PATH.fullmatch(word)} - OF_THE_USER
    assert [path for path in sorted(paths) if not is_in_the_project(path)] == []


def is_in_the_project(path):
    if path.split("/")[0] in FOLDERS:
        return (ROOT / path).exists()
    return any(known.endswith(f"/{path.rstrip('/')}") for known in project_paths())


@functools.cache
def project_paths():
    return [path.as_posix() for folder in FOLDERS for path in (ROOT / folder).rglob("*")]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
