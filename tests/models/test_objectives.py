"""Each objective and cost on four points of a line, worked by hand, and as the checker sees it."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array

from mflp_models import InputError, Instance, Solution
from mflp_solvers import Result, verify
from mflp_solvers.results.result import solution_fields

POINTS, WEIGHTS, CENTERS = [0, 1, 3, 10], [4, 3, 2, 1], [[0], [3]]


def line(k=2, **settings):
    return Instance(POINTS, k, WEIGHTS, **settings)


def result_of(instance, solution, bound=None):
    options = {"gap": 1e-4, "seed": 0}
    fields = solution_fields(instance, solution)
    return Result(
        instance,
        "mip",
        lower_bound=bound,
        stop_reason="converged",
        seconds=0,
        options=options,
        **fields,
    )


HALF = csr_array([[1, 0], [0, 0.5], [0, 1], [0, 0]])
CASES = [
    ({"radius": 1}, None, 10, 9, [0, 0, 1, 1]),
    ({"power": 2}, None, 3 + 49, None, [0, 0, 1, 1]),
    ({"unserved_cost": 5}, None, 3 + 5, None, [0, 0, 1, -1]),
    ({"unserved_cost": [5, 0.5, 5, math.inf]}, None, 1.5 + 7, None, [0, -1, 1, 1]),
    ({"unserved_cost": 9, "max_distance": 2}, None, 3 + 9, None, [0, 0, 1, -1]),
    ({"unserved_cost": 0.5, "radius": 2, "min_covered": 0.8}, None, 3.5, 9, [0, 0, 1, -1]),
    ({"unserved_cost": 5, "capacity": 4, "split": True}, HALF, 3 + 7.5 + 5, None, [0, 1, 1, -1]),
    ({"objective": "cover", "radius": 0.5}, None, 4, 6, [0, 0, 1, 1]),
    ({"objective": "cover", "radius": 0.5, "capacity": 4}, None, 4, 6, [0, -1, 1, -1]),
    (
        {"suppliers": [[4], [-9]], "inbound_rate": 0.5},
        None,
        13 + 0.5 * (4 * 4 + 6 * 1),
        None,
        [0, 1, 1, 1],
    ),
    ({"sites": "points", "handling_cost": [2, 0, 0, 0]}, None, 8 + 6 + 7, None, [0, 1, 1, 1]),
    ({"min_load": 4}, [0, 1, 1, 1], 6 + 7, None, [0, 1, 1, 1]),
    ({"objective": "longest"}, [0, 1, 1, 0], 10, None, [0, 1, 1, 0]),
    ({"objective": "count", "k": None, "radius": 7}, None, 2, 10, [0, 0, 1, 1]),
    ({"objective": "count", "k": None, "capacity": 7}, None, 2, None, [0, 0, 1, 1]),
]


@pytest.mark.parametrize(("settings", "allocation", "cost", "covered", "assignment"), CASES)
def test_scoring_and_the_checker_agree_with_hand_arithmetic(
    settings, allocation, cost, covered, assignment
):
    instance = line(**settings)
    result = result_of(instance, Solution.scored(instance, CENTERS, allocation=allocation))
    assert (result.cost, result.covered, result.assignment.tolist()) == (cost, covered, assignment)
    assert np.array_equal(result.shares.sum(axis=1) == 0, result.assignment == -1)
    record = result.to_dict()
    assert record["format_version"] == 3
    assert verify(instance, record).ok, verify(instance, record).message
    for field in ("cost", "transport_cost", "unserved_cost", "inbound_cost", "covered"):
        assert not verify(instance, record | {field: (record[field] or 0) + 0.01}).ok


@pytest.mark.parametrize(
    ("settings", "allocation", "words"),
    [
        ({"radius": 1, "min_covered": 0.95}, [0, 0, 1, 1], "cover|must be"),
        ({"objective": "count", "k": None, "radius": 6}, [0, 0, 1, 1], "oint 3 is not"),
        ({"unserved_cost": [1, 1, 1, math.inf]}, [0, 0, 1, -1], "3 is left out"),
        ({"objective": "cover", "radius": 1, "max_distance": 6}, [0, 0, 1, -1], "within"),
        ({"min_load": 4}, [0, 0, 1, 1], "below its least load"),
        ({"objective": "longest"}, [0, 0, 1, -1], "assignment"),
    ],
)
def test_both_refuse_a_solution_that_breaks_a_rule(settings, allocation, words):
    instance = line(**settings)
    with pytest.raises(InputError, match=words):
        Solution.scored(instance, CENTERS, allocation=allocation)
    loose = line(radius=1, unserved_cost=1)
    record = result_of(loose, Solution.scored(loose, CENTERS, allocation=allocation)).to_dict()
    verdict = verify(instance, record | {"instance": instance.description()})
    assert not verdict.ok
    assert any(word in verdict.message for word in words.split("|"))


@pytest.mark.parametrize(("norm", "distance"), [(1, 7), (2, 5), (3, 91 ** (1 / 3)), (math.inf, 4)])
@pytest.mark.parametrize("scale", [1e-90, 1, 1e90])
def test_norms(norm, distance, scale):
    for sites in (None, "points"):
        instance = Instance(np.array([[0, 0], [3, -4]]) * scale, 1, norm=norm, sites=sites)
        assert Solution.from_centers(instance, [[0.0, 0.0]]).cost == pytest.approx(distance * scale)


def test_the_gap_of_cover_is_the_share_of_cover_that_may_be_missing():
    instance = line(objective="cover", radius=0.5)
    result = result_of(instance, Solution.scored(instance, CENTERS), bound=2.0)
    assert result.gap == (4 - 2) / (10 - 2)
    assert verify(instance, result).ok
    assert "60.0% of demand is within 0.5; no plan covers more than 80.0%." in str(result)
    assert "Not covered: 2 points, 40.0% of demand: point 1; point 3." in str(result)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"objective": "cover"}, "needs a radius"),
        ({"min_covered": 0.5}, "needs a radius"),
        ({"radius": 1, "min_covered": 84}, "from 0 to 1"),
        ({"objective": "count", "radius": 1}, "leave out k"),
        ({"objective": "count", "k": None}, "one centre is enough"),
        ({"objective": "longest", "unserved_cost": 1}, "unserved_cost has no meaning"),
        ({"objective": "median"}, "total, cover, longest or count"),
        ({"norm": 0.5}, "at least 1"),
        ({"power": 0.5}, "--sites points"),
        ({"power": 400}, "range of numbers"),
        ({"unserved_cost": [1, 2]}, "each of the 4 points"),
    ],
)
def test_settings_that_state_no_problem_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        line(**settings)


def test_each_setting_changes_the_fingerprint_unless_it_is_at_its_default():
    settings = [case[0] for case in CASES] + [{"norm": 1}, {"norm": math.inf}, {}]
    assert len({line(**each).fingerprint() for each in settings}) == len(settings)
    usual = line(objective="total", norm=2, power=1, unserved_cost=math.inf)
    assert (usual.fingerprint(), usual.format_version) == (line().fingerprint(), 1)
