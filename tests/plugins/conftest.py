"""Fixtures for the plugins' tests."""

import pytest

from mflp_solvers.plugins import finishing


@pytest.fixture
def without_highs(monkeypatch):
    """Treat every model as large, so that the bound and the solution are the plugin's own."""
    monkeypatch.setattr(finishing, "MOST_PAIRS", 0)
    monkeypatch.setattr(finishing, "MOST_PAIRS_AT_SITES", 0)
