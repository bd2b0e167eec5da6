import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public instances, which the project may not bundle."""
    beside_checkout = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MFLP_DATA", beside_checkout))
    if not folder.is_dir():
        pytest.skip("the public instances are absent; set MFLP_DATA to their folder")
    return folder


@pytest.fixture
def tree_only(monkeypatch):
    """Make `exact` grow its tree under constraints, even where it could enumerate."""
    monkeypatch.setattr("mflp_solvers.methods.exact.general.whole_subsets.MOST_PLACES", 0)


def pytest_addoption(parser):
    parser.addoption(
        "--extended-models",
        type=int,
        default=12,
        help="how many seeded Pyomo models with added rows to check the plugins on, against HiGHS",
    )
    parser.addoption(
        "--small-instances",
        type=int,
        default=70,
        help="how many seeded instances to check the bound on, against enumeration",
    )
    parser.addoption(
        "--mixed-instances",
        type=int,
        default=36,
        help="how many seeded tables, and how many instances with constraints, to check likewise",
    )
    parser.addoption(
        "--mid-instances",
        type=int,
        default=8,
        help="how many seeded instances of 300 to 3,000 points to solve, under a watchdog",
    )
    parser.addoption(
        "--objective-instances",
        type=int,
        default=28,
        help="how many seeded instances with other objectives and costs to check against optima",
    )
    parser.addoption(
        "--supply-instances",
        type=int,
        default=20,
        help="how many seeded instances with suppliers or least loads to check likewise",
    )
    parser.addoption(
        "--textbook-models",
        type=int,
        default=12,
        help="how many seeded Pyomo models that mflp did not build to check the plugins on",
    )
