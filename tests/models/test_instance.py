"""`Instance`, the data that it takes, and the true cost."""

import dataclasses
import math
import pickle
from collections import namedtuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from mflp_models import InputError, Instance, Solution, read_instance, total_cost

POINTS = [[0, 0], [3, 4], [6, 8]]
RADIUS = 6371.0088


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"points": []}, "no points"),
        ({"points": None}, "rows of coordinates"),
        ({"points": "customers.csv"}, "read_instance"),
        ({"points": [[0, 0], [1]]}, "rows of one length"),
        ({"points": [[0, "a"]]}, "real numbers"),
        ({"points": np.array([[1j, 0]])}, "complex"),
        ({"points": np.zeros((2, 2, 2))}, r"shape \(2, 2, 2\)"),
        ({"points": np.ma.masked_equal(POINTS, 4)}, "masked"),
        ({"points": [[0, 0], [1, math.nan]]}, r"points\[1, 1\] is nan"),
        ({"points": [[0, 1e200]]}, r"at most 1e\+100"),
        ({"k": 0}, "at least 1"),
        ({"k": 1.5}, "whole number"),
        ({"k": True}, "whole number"),
        ({"k": 4}, "k = 4 is more than the 3 rows"),
        ({"weights": [1, 2]}, "there are 3 points"),
        ({"weights": [1, -2, 1]}, r"weights\[1\] is -2"),
        ({"weights": [1, math.inf, 1]}, r"weights\[1\] is inf"),
        ({"weights": [0, 0, 0]}, "all weights are zero"),
        ({"existing": [[0, 0, 0]]}, "the points have 2"),
        ({"existing": [[0, 0], [1, 1]]}, "there are 2 existing"),
        ({"metric": "manhattan"}, "metric must be one of"),
        ({"unit": ["km"]}, "unit must be one of"),
        ({"points": [[34, -118]], "metric": "great-circle"}, "the order is longitude, latitude"),
        ({"points": [[1, 2, 3]], "metric": "great-circle"}, "has 3 coordinates"),
        ({"existing": [[0, 91]], "metric": "great-circle"}, r"existing\[0\] has latitude 91"),
        ({"names": ["a"]}, "3 are needed"),
        ({"names": "abc"}, "a list of 3 labels"),
    ],
)
def test_an_unusable_argument_is_refused_by_name(arguments, words):
    with pytest.raises(InputError, match=words):
        Instance(**{"points": POINTS, "k": 1} | arguments)


def test_the_callers_arrays_and_the_instance_cannot_change_each_other():
    given = {"points": np.ones((3, 2)), "weights": np.ones(3), "existing": np.ones((1, 2))}
    instance = Instance(k=2, **given)
    for field, array in given.items():
        array += 1
        assert (getattr(instance, field) == 1).all()
        with pytest.raises(ValueError, match="read-only"):
            getattr(instance, field)[0] = 5
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.k = 3


def test_a_flat_list_is_a_line_and_existing_centres_extend_the_range_of_k():
    instance = Instance([1, 5], np.int64(3), existing=[2])
    assert (instance.points.tolist(), instance.existing.tolist()) == ([[1], [5]], [[2]])
    assert (instance.n, instance.dimension, instance.k) == (2, 1, 3)


def test_replace_validates_and_keeps_the_rest():
    instance = Instance(POINTS, 1, [1, 0, 2], names=[7, 8, 9], metric="great-circle", unit="miles")
    other = pickle.loads(pickle.dumps(instance.replace(k=2)))
    assert (instance.k, other.k, other.names, other.unit) == (1, 2, ("7", "8", "9"), "miles")
    assert other.on_globe
    assert other.fingerprint() == instance.fingerprint()
    with pytest.raises(InputError):
        instance.replace(k=4)


def test_the_fingerprint_tells_points_weights_and_shape_apart():
    instances = [Instance(POINTS, 1), Instance(POINTS[::-1], 1), Instance(POINTS, 1, [1, 1, 2])]
    instances += [Instance([[1, 1, 1]], 1), Instance([[1], [1]], 1)]
    assert len({instance.fingerprint() for instance in instances}) == 5
    assert Instance([-0.0], 1).fingerprint() == Instance([0], 1).fingerprint()


@pytest.mark.parametrize(("n", "k", "dimension"), [(9, 1, 1), (50, 4, 13), (30_000, 40, 2)])
def test_the_cost_and_assignment_match_scipy(n, k, dimension):
    random = np.random.default_rng(n)
    points, centers = random.normal(size=(n, dimension)), random.normal(size=(k, dimension))
    weights, distances = random.random(n), cdist(points, centers)
    solution = Solution.from_centers(Instance(points, k, weights), centers)
    assert solution.cost == pytest.approx(weights @ distances.min(axis=1), rel=1e-12)
    assert (solution.assignment == distances.argmin(axis=1)).all()


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-200, 0), (1e90, 0), (1, 1e15)])
def test_the_cost_is_exact_at_any_scale_and_far_from_the_origin(scale, shift):
    points = np.array(POINTS) * scale + shift
    cost = total_cost(Instance(points, 1, [5, 1, 2]), points[0])
    assert cost == pytest.approx(25 * scale, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("point", "center", "degrees"),
    [
        ([179, 0], [-177, 0], 4),
        ([0, 89], [180, 89], 2),
        ([12, 90], [-100, 90], 0),
        ([10, 20], [-170, -20], 180),
        ([350, 10], [-10, 10 + 1e-7], 1e-7),
    ],
)
def test_the_cost_on_the_globe_is_the_shorter_arc(point, center, degrees):
    instance = Instance([point], 1, metric="great-circle")
    km = RADIUS * math.radians(degrees)
    assert total_cost(instance, [center]) == pytest.approx(km, rel=1e-6)
    assert total_cost(instance.replace(unit="miles"), center) == pytest.approx(km / 1.609344)


@pytest.mark.parametrize(
    "centers", [[], [[1, 2, 3]], [[math.nan, 0]], pd.DataFrame({"y": [1], "x": [2]})]
)
def test_the_cost_of_unusable_centres_is_refused(centers):
    with pytest.raises(InputError):
        total_cost(Instance(POINTS, 1), centers)


def customers():
    columns = {"zip": [10115, 80331], "Lat": [52.5, 48.1], "Lon": [13.4, 11.6], "demand": [3, 1]}
    return pd.DataFrame(columns, index=["Berlin", "Munich"])


def graph(**nodes):
    built = nx.Graph()
    built.add_nodes_from(nodes.items())
    return built


@pytest.mark.parametrize("build", [Instance, read_instance])
@pytest.mark.parametrize(
    "data",
    [
        customers(),
        customers().convert_dtypes(),
        customers().astype(str),
        customers().reset_index(names="name").to_dict("list"),
        customers().reset_index(names="name").to_dict("records"),
        customers().rename_axis("name").to_records(),
        graph(**customers().to_dict("index")),
    ],
    ids=["frame", "nullable", "text", "dictionary", "records", "record array", "graph"],
)
def test_labelled_data_is_recognised_as_a_file_is(build, data):
    instance = build(data, 2)
    assert instance.points.tolist() == [[13.4, 52.5], [11.6, 48.1]]
    assert (instance.weights.tolist(), instance.names) == ([3, 1], ("Berlin", "Munich"))
    assert instance.on_globe


@pytest.mark.parametrize("build", [Instance, read_instance])
@pytest.mark.parametrize("convert", [list, tuple, iter, np.array, np.asfortranarray, pd.DataFrame])
def test_unlabelled_data_is_all_coordinates(build, convert):
    rows = [[1, 10115, 7], [2, 80331, 0], [3, 20095, 4]]
    assert build(convert(rows), 1).points.tolist() == rows


def test_a_frame_is_left_alone_and_takes_weights_and_existing_centres():
    frame = customers()
    instance = Instance(frame, 2, frame["zip"], existing=frame[["Lat", "Lon"]].tail(1))
    assert instance.weights.tolist() == [10115, 80331]
    assert instance.existing.tolist() == [[11.6, 48.1]]
    assert "Weights: as given" in instance.notes[0]
    assert Instance(frame, 1, "zip").weights.tolist() == [10115, 80331]
    assert frame.equals(customers())


def test_named_tuples_are_ordered_by_their_fields():
    place = namedtuple("Place", ["y", "x"])
    assert Instance([place(1, 2)], 1).points.tolist() == [[2, 1]]


def test_a_graph_gives_positions_weights_and_names():
    nodes = graph(a={"pos": (0, 1), "weight": 2}, b={"pos": np.array([3, 4]), "weight": 5})
    instance = Instance(nodes, 1)
    assert (instance.points.tolist(), instance.weights.tolist()) == ([[0, 1], [3, 4]], [2, 5])
    assert (instance.names, instance.on_globe) == (("a", "b"), False)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (customers().replace(48.1, math.nan), r"index Munich, column 2 \(Lat\)"),
        (customers().convert_dtypes().replace(1, pd.NA), r"index Munich, column 4 \(demand\)"),
        (customers().head(0), "no points"),
        ({"x": [1, 2], "y": [1]}, "differ in length"),
        ({"a": (0, 0), "b": (1, 1)}, "maps names to positions"),
        (nx.path_graph(2), "no positions"),
        (graph(a={"pos": (0, 0)}, b={}), "node b: 'pos' is missing"),
        (graph(a={"pos": (0, 0)}, b={"pos": (1, 2, 3)}), "node b: the position has 3"),
        (graph(a={"pos": (0, 0), "demand": 1}, b={"pos": (1, 2)}), r"node b, column 3 \(demand\)"),
    ],
)
def test_bad_labelled_data_is_located(data, words):
    with pytest.raises(InputError, match=words):
        Instance(data, 1)
