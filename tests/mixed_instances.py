"""Seeded small instances with sites or constraints, as awkward as can be."""

import networkx as nx
import numpy as np

from mflp_models import Instance


def table_instance(seed):
    """A table with ties and missing pairs, maybe opening costs, existing centres and a free k."""
    rng = np.random.default_rng([11, seed])
    n, m = rng.integers(1, 30), rng.integers(1, 13)
    match rng.integers(4):
        case 0:
            table = rng.integers(0, 4, (n, m)).astype(float)
        case 1:  # Each point has two cheap sites, which leaves the relaxation fractional.
            table = 100.0 + rng.integers(0, 3, (n, m))
            table[np.arange(n)[:, None], rng.integers(m, size=(n, 2))] = rng.integers(0, 3, (n, 2))
        case 2:
            table = rng.random((n, m)) * 10.0 ** rng.integers(-6, 7)
        case _:
            table = rng.integers(0, 50, (n, m))[rng.integers(n, size=n)][:, rng.integers(m, size=m)]
    table = np.where(rng.random((n, m)) < rng.choice([0, 0, 0.2, 0.6]), np.inf, table)
    if rng.random() < 0.9:
        lost = np.isinf(table).all(axis=1)
        table[lost, rng.integers(m, size=lost.sum())] = 1
    weights = _weights(rng, n)
    size = weights.mean() * table[np.isfinite(table)].max(initial=1)
    settings = _siting(rng, m, size, most=5)
    return Instance.from_distances(table, weights=weights, **settings)


def network_instance(seed):
    """Roads with suppliers at nodes, maybe one-way, so that some sites are out of their reach."""
    rng = np.random.default_rng([15, seed])
    n, unit = int(rng.integers(4, 11)), rng.choice([1, 1, 0.37e-6, 1e7])
    ends = {(node, int(rng.integers(node))) for node in range(1, n)}
    ends |= {tuple(rng.permutation(n)[:2].tolist()) for _ in range(rng.integers(n, 2 * n))}
    if not (directed := bool(rng.random() < 0.5)):
        ends = {(min(pair), max(pair)) for pair in ends}
    roads = nx.DiGraph() if directed else nx.Graph()
    roads.add_nodes_from(range(n))
    roads.add_edges_from((*pair, {"length": unit * rng.integers(1, 9)}) for pair in sorted(ends))
    weights = _weights(rng, n)
    settings = _siting(rng, n, weights.mean() * 9 * unit, most=3)
    if rng.random() < 0.6:
        settings |= _capacities(rng, weights, n, settings["k"] or 2)
    if rng.random() < 0.5:
        settings["max_distance"] = unit * rng.integers(6, 15)
    suppliers = rng.permutation(n)[: rng.integers(1, 3)].tolist()
    return Instance.from_network(roads, weights=weights, suppliers=suppliers, **settings)


def mixed_instance(seed):
    """Capacities, a limit or both: at sites for odd seeds, and anywhere for even ones."""
    rng = np.random.default_rng([12, seed])
    at_sites, on_globe = seed % 2, rng.random() < 0.3
    n = int(rng.integers(2, 11 if at_sites else 7))
    places = _places(rng, n + 6, on_globe)
    points, weights = places[:n], _weights(rng, n)
    if rng.random() < 0.3:
        points[rng.integers(n)] = points[0]
    settings = {"metric": "great-circle" if on_globe else "euclidean"}
    apart = Instance(points, 1, sites=places, **settings).site_distances()
    if at_sites:
        sites = places[n - 1 : n + rng.integers(1, 6)]
        settings |= _siting(rng, len(sites), weights.mean() * apart.max(), most=4)
        settings["existing"] = [] if settings["existing"] is None else sites[settings["existing"]]
        settings |= {"sites": sites, "rounding": rng.choice([None, None, "down", "nearest"])}
        holders = len(sites)
    else:
        fixed = rng.choice([0, 0, 0, 1, 1, 2])
        holders = settings["k"] = int(max(fixed, rng.integers(1, min(n, 3) + 1)))
        settings["existing"] = places[n - rng.integers(2) :][:fixed]
    constraint = rng.choice(["capacity", "capacity", "limit", "both"])
    if constraint != "limit":
        settings |= _capacities(rng, weights, holders, settings["k"] or 2)
    if constraint != "capacity":
        # Often exactly a distance between two places, or half of one: the limit is then just met.
        limit = np.quantile(apart, rng.uniform(0.3, 0.9), method="nearest")
        settings["max_distance"] = limit * rng.choice([0.5, 1, rng.uniform(0.5, 1.2)])
    return Instance(points, weights=weights, **settings)


def _places(rng, count, on_globe):
    if on_globe:
        lon, lat, size = [(10, 50, 5), (179, -20, 8), (0, 85, 5), (13.4, 52.5, 0.01)][
            rng.integers(4)
        ]
        places = np.array([lon, lat]) + size * rng.uniform(-1, 1, (count, 2))
        places[:, 0] = (places[:, 0] * (30 if lat == 85 else 1) + 180) % 360 - 180
        return places
    places = rng.random((count, rng.choice([1, 2, 2, 2, 3])))
    match rng.integers(3):
        case 0:
            places = np.round(4 * places)
        case 1:
            places = places[rng.integers(3, size=count)] + rng.normal(0, 0.03, places.shape)
    scale, shift = [(1, 0), (30, 5), (1e-3, 0), (1e5, 0), (10, 1e6)][rng.integers(5)]
    return places * scale + shift


def _weights(rng, n):
    zeros = np.append(rng.integers(4, size=n - 1), 1.0)
    return [np.ones(n), zeros, rng.uniform(0.1, 10, n), 10.0 ** rng.uniform(-2, 2, n)][
        rng.integers(4)
    ]


def _siting(rng, m, size, most):
    existing = rng.permutation(m)[: rng.choice([0, 0, 1, 2])]
    k = int(rng.integers(max(1, len(existing)), min(m, most) + 1))
    settings = {"k": k, "existing": existing if len(existing) else None}
    if rng.random() < 0.5:
        costs = [rng.integers(0, 4, m) * np.ceil(size), rng.random(m) * size, size][rng.integers(3)]
        settings |= {"opening_cost": costs, "k": k if rng.random() < 0.4 else None}
    return settings


def _capacities(rng, weights, holders, k):
    n = len(weights)
    loads = [weights, np.ones(n), rng.integers(0, 6, n) + np.eye(n)[0], rng.random(n)][
        rng.integers(4)
    ]
    fair = max(loads.sum() / k, loads.max() * (rng.random() < 0.7))
    match rng.integers(4):
        case 0:
            capacity = fair * rng.choice([1, rng.uniform(0.95, 1.4)])
        case 1:
            capacity = np.ceil(fair)
        case 2:
            capacity = fair * rng.uniform(0.7, 1.6, holders)
        case _:
            capacity = fair * rng.choice([0, 0.5, 1, 1.2, 1.5, np.inf], holders)
            capacity[rng.integers(holders)] = 1.1 * fair
    return {"capacity": capacity, "loads": loads, "split": bool(rng.random() < 0.4)}
