import shutil

import pytest
from map_reader import Reader
from matplotlib.figure import Figure

from mflp_models import read_instance
from mflp_solvers import compare

QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="session")
def fourteen():
    """A comparison of the paper's 14 points, with a bound."""
    return compare(read_instance("paper14", k=2), "kmeans,dca-paper,dca,exact", threads=1)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    paths = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (path := next(paths, None)) is None:
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=QUIET_FLAGS, timeout=120_000)
        yield browser
        browser.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Open a subject's report.html with no file beside it. Any error or request fails the test."""
    from mflp_solvers.report import render_report

    path, contexts, complaints, requests = tmp_path / "report.html", [], [], []

    def open_report(subject, **device):
        path.write_bytes(render_report(subject)["report.html"])
        assert path.stat().st_size < 10_000_000
        contexts.append(browser.new_context(offline=True, **device))
        contexts[-1].set_default_timeout(120_000)
        page = contexts[-1].new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 1000)")
        return page

    yield open_report
    for context in contexts:
        context.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


@pytest.fixture
def reading(opened):
    return lambda result, **device: Reader(opened(result, **device), result)
