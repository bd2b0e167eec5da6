import numpy as np
import pytest

from mflp_models import Solution


@pytest.fixture
def claim():
    """Build the record of some centres and a certificate, without running any solver."""

    def build(instance, centers, certificate):
        solution, bound = Solution.from_centers(instance, centers), certificate["bound"]
        gap = (solution.cost - bound) / solution.cost
        return {
            "format_version": 1,
            "method": "exact",
            "status": "optimal" if gap <= 1e-4 else "feasible",
            "k": instance.k,
            "cost": solution.cost,
            "lower_bound": bound,
            "gap": gap,
            "bound_source": certificate["kind"],
            "options": {"gap": 1e-4},
            "instance": {
                "n": instance.n,
                "dimension": instance.dimension,
                "metric": instance.metric,
                "unit": instance.unit,
                "existing": instance.existing.tolist(),
                "fingerprint": instance.fingerprint(),
            },
            "centers": np.asarray(centers, dtype=float).tolist(),
            "assignment": solution.assignment.tolist(),
            "certificate": certificate,
        }

    return build


@pytest.fixture
def as_in_verify():
    with np.errstate(all="ignore"):
        yield
