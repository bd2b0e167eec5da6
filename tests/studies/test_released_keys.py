"""Stored results and studies are found by these digests. The values are those of version 0.1.0."""

import pytest

from mflp_models import read_instance
from mflp_solvers.studies.plan import plan_runs
from mflp_solvers.studies.spec import read_spec

STUDY = """
k = [2, 3]
seeds = [7]
instances = [
    "paper14",
    { source = "us-cities", unit = "miles", existing = [[-87.6, 41.9], [-0.0, 0]] },
    { source = "circles40", weight = "none", existing = [[1, 2]] },
]
methods = [
    "exact",
    { method = "dca-paper", parameters = { rho = 3e2 }, options = { gap = 0.01, iterations = 5 } },
]
"""
KEYS = [
    "707c53570a8ac52e21b926f9f94eb870",
    "57550406809b47397cd8e5ddd28f8a33",
    "fab3c2ff17fe3825eb8e819bb64f0cc5",
    "4cc1981a6d4b6fc4f899255d5ea8e69d",
    "9013218c84264dd405365e0fa3b6cf8b",
    "cf643b5f41631dc63ab5f4cff544d861",
    "fbe46c78c71974a98b308d0b599db6d5",
    "d91dd4a2bd94eee81c2cf3c5f314faa5",
    "9fe5b1ab19fbc13f297d9f12a89fd970",
    "c4b7abe93d45dc5790856c1ec9475ee5",
    "1527a04fe4c3df2a14881714fa7d2ef2",
    "b335b15d37eb183766fdba9d08e0f2a1",
]
FINGERPRINTS = {
    "paper14": "9a10686d0aaddb83daad9820f4957077c38c8ffb2c908239e70389a18efcece9",
    "circles40": "208f8a5143f97999941f9ec5b4448aadf405a0283ffe66d1ab4f450701974610",
    "gaussian200": "ad869bd1f232729614dd66eb480c49699a9cefa0e8d1645879ad14bd17757bea",
    "wine": "55ecd55cbca1cd78756cd3f5a37ec441195a000f63b43189c9b2c6f13d06f007",
    "us-cities": "3cc225ac3011a548ed6f8ca2ac35dd1ab184f94f3c7ff85162ad29c1c97393c6",
}


def test_a_plain_study_has_the_released_keys(space):
    assert [run.key for run in plan_runs(read_spec(space.write(STUDY)), None)] == KEYS


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_bundled_instance_has_its_released_fingerprint(name):
    assert read_instance(name).fingerprint() == FINGERPRINTS[name]
