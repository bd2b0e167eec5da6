"""A sparse table states the same problem as the dense one that is infinite where it has no pair."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from mflp_models import Instance, Solution, distances
from mflp_models.distances import DistanceTable, Network
from mflp_solvers.checker.claims import check_problem
from mflp_solvers.checker.fields import Refusal

DENSE = np.random.default_rng(3).integers(0, 6, (40, 7)) / 2
DENSE[:, 1:][np.random.default_rng(4).random((40, 6)) < 0.5] = np.inf


def held_sparsely(limit=np.inf):
    rows, columns = np.nonzero(np.isfinite(DENSE) & (limit >= DENSE))
    return csr_array((DENSE[rows, columns], (rows, columns)), DENSE.shape)


def both(**settings):
    tables = DistanceTable(DENSE.copy()), DistanceTable(held_sparsely())
    return [Instance(None, 3, table=table, **settings) for table in tables]


@pytest.mark.parametrize("settings", [{}, {"rounding": "down", "max_distance": 2}])
def test_distances_pairs_scores_and_fingerprints_agree(settings):
    dense, sparse = both(**settings)
    assert np.array_equal(dense.site_distances(), sparse.site_distances())
    for part in ("data", "indices", "indptr"):
        assert np.array_equal(getattr(dense.site_pairs(), part), getattr(sparse.site_pairs(), part))
    first, second = (Solution.from_centers(instance, [5, 0, 2]) for instance in (dense, sparse))
    assert (first.cost, first.assignment.tolist()) == (second.cost, second.assignment.tolist())
    assert dense.description() == sparse.description()


def test_a_large_table_fits_a_record_that_was_made_from_its_other_form(monkeypatch):
    monkeypatch.setattr(distances, "ALWAYS_COMPLETE", 10)
    dense, sparse = both()
    assert dense.fingerprint() != sparse.fingerprint()
    check_problem(dense, sparse.description())
    check_problem(sparse, dense.description())
    other = Instance(None, 3, table=DistanceTable(2 * held_sparsely()))
    for instance in (dense, sparse):
        with pytest.raises(Refusal, match="other data"):
            check_problem(other, instance.description())


def test_a_network_searches_further_when_the_limit_grows():
    network = Network(held_sparsely(1.1), searched_to=1.1, search=held_sparsely)
    near = Instance(None, 3, table=network, max_distance=1)
    assert near.distance is network
    assert np.array_equal(near.replace(max_distance=None).site_distances(), DENSE)
