import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mflp_models.geometry import nearest_rows


@pytest.mark.parametrize(("n", "k", "dimension"), [(50, 4, 2), (20_000, 60, 2), (4000, 100, 30)])
@pytest.mark.parametrize("outlier", [0, 1e9])
def test_each_way_to_find_the_nearest_centre_agrees_with_all_distances(n, k, dimension, outlier):
    rng = np.random.default_rng(0)
    points, centers = rng.random((n, dimension)), rng.random((k, dimension))
    centers[0] += outlier
    assert np.array_equal(nearest_rows(points, centers), cdist(points, centers).argmin(axis=1))
