"""Fixtures for the plugins' tests."""

import logging

import pytest

from mflp_solvers.plugins import finishing


@pytest.fixture
def without_highs(monkeypatch):
    """Treat every model as large, so that the bound and the solution are the plugin's own."""
    monkeypatch.setattr(finishing, "MOST_PAIRS", 0)
    monkeypatch.setattr(finishing, "MOST_PAIRS_AT_SITES", 0)


@pytest.fixture
def no_internal_error(caplog):
    """Fail if a bound or a solution was dropped, even in a call whose notes nobody passed on."""
    yield
    assert [one.message for one in caplog.get_records("call") if one.levelno >= logging.ERROR] == []
