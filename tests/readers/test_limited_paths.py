"""Searches that stop at a distance limit find exactly the pairs of the whole table."""

import pickle

import networkx as nx
import numpy as np
import pytest

from mflp_models import InputError, Instance, distances
from mflp_models.parsing import limits
from mflp_models.parsing.networks import paths


@pytest.fixture
def stop_early(monkeypatch):
    def patch():
        monkeypatch.setattr(distances, "ALWAYS_COMPLETE", 0)
        monkeypatch.setattr(paths, "_BLOCK_ENTRIES", 500)
        monkeypatch.setattr(paths, "_LARGEST_SPARSE_SHARE", 0.5)

    return patch


def streets(directed):
    """Lengths in tenths add up to the limit with rounding errors, and some are 0."""
    random = np.random.default_rng(1)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(14, 14))
    graph = graph.to_directed() if directed else graph
    graph.remove_edges_from([edge for edge in graph.edges if random.random() < 0.1])
    for edge in graph.edges.values():
        edge["length"] = random.integers(12) / 10
    return graph


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("direction", ["from-site", "to-site", "round-trip"])
@pytest.mark.parametrize(
    "options",
    [
        {"max_distance": 1.2},
        {"max_distance": 0},
        {"max_distance": 1.0, "rounding": "down", "sites": list(range(0, 196, 3))},
        {"max_distance": 0.5, "rounding": "nearest", "points": [*range(0, 196, 2), 0, 0]},
    ],
)
def test_a_limited_search_gives_the_pairs_of_the_whole_table(
    directed, direction, options, stop_early
):
    whole = Instance.from_network(streets(directed), 1, direction=direction, **options)
    stop_early()
    limited = Instance.from_network(streets(directed), 1, direction=direction, **options)
    assert limited.distance.is_sparse and not whole.distance.is_sparse
    assert np.array_equal(limited.site_distances(), whole.site_distances())


def test_the_whole_table_is_that_of_networkx():
    graph = streets(True)
    table = Instance.from_network(graph, 1, direction="to-site").site_distances()
    assert table == pytest.approx(nx.floyd_warshall_numpy(graph, weight="length"))


@pytest.mark.parametrize("limit", [1.5, 50, None])
def test_a_wider_limit_searches_again_also_in_another_process(limit, stop_early):
    whole = Instance.from_network(streets(True), 1, max_distance=limit)
    stop_early()
    narrow = pickle.loads(pickle.dumps(Instance.from_network(streets(True), 1, max_distance=0.5)))
    wider = narrow.replace(max_distance=limit)
    assert np.array_equal(wider.site_distances(), whole.site_distances())


def test_only_a_point_that_is_cut_off_is_a_warning_under_a_limit(stop_early):
    stop_early()
    graph = nx.path_graph(40)
    nx.set_edge_attributes(graph, 1, "length")
    assert Instance.from_network(graph, 1, max_distance=1).warnings == ()
    graph.add_node("island")
    assert "for 'island'," in Instance.from_network(graph, 1, max_distance=1).warnings[0]


def test_a_limit_fits_where_the_whole_table_does_not(monkeypatch, stop_early):
    stop_early()
    monkeypatch.setattr(limits, "_memory", lambda: 300_000)
    assert Instance.from_network(streets(False), 1, max_distance=1).distance.is_sparse
    with pytest.raises(InputError, match=r"196 points by 196 sites.*--max-distance"):
        Instance.from_network(streets(False), 1)
    with pytest.raises(InputError, match="smaller --max-distance"):
        Instance.from_network(streets(False), 1, max_distance=50)
