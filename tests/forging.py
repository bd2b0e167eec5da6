"""Ways to edit a record so that it claims more than is true."""

import copy
import math

EXTREMES = [0.0, 5e-324, 1e-320, 2.3e-308, 1e-200, 2.713e-162, 1e-17, 1e17, 1e154, 1e200, 1.79e308]
EXTREMES += [-number for number in EXTREMES] + [math.inf, -math.inf, math.nan]


def paths(value, path=()):
    """Yield the way to every part of nested lists and dicts."""
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(len(value)):
            yield (*path, step)
            yield from paths(value[step], (*path, step))


def part_at(record, path):
    for step in path:
        record = record[step]
    return record


def changed(record, path, value):
    record = copy.deepcopy(record)
    part_at(record, path[:-1])[path[-1]] = value
    return record


def with_extremes(record, rng, within=()):
    """Return a copy in which a few numbers, or whole lists of them, are replaced or rescaled."""
    record = copy.deepcopy(record)
    places = [(*within, *path) for path in paths(part_at(record, within))]
    places = [path for path in places if type(part_at(record, path)) in (int, float)]
    for place in rng.choice(len(places), rng.integers(1, 4)) if places else ():
        holder, last = part_at(record, places[place][:-1]), places[place][-1]
        extreme, way = float(rng.choice(EXTREMES)), rng.integers(4)
        for step in range(len(holder)) if isinstance(holder, list) and rng.integers(2) else [last]:
            if type(old := holder[step]) in (int, float):
                holder[step] = (extreme, old + extreme, old * extreme, old * rng.uniform(-1, 3))[
                    way
                ]
    return record


def with_bound(record, bound):
    """Return a copy that claims `bound`, with its certificate, gap and status made to agree."""
    record = copy.deepcopy(record)
    gap = (record["cost"] - bound) / record["cost"]
    status = "optimal" if gap <= record["options"]["gap"] else "feasible"
    record["certificate"]["bound"] = bound
    return record | {"lower_bound": bound, "gap": gap, "status": status, "trace": []}


def without_solution(record, bound):
    """Return a copy with no cost to stand in the way of `bound`. Infinity claims infeasibility."""
    emptied = dict.fromkeys(["cost", "gap", "transport_cost", "shares", "unconstrained", "start"])
    emptied |= {"start_cost": None, "start_gap": None}
    emptied |= {"centers": [], "assignment": [], "loads": [], "sites": None}
    record = copy.deepcopy(record | emptied)
    record["k"] = 0 if record["instance"].get("free_k") else record["k"]
    if bound == math.inf:
        return record | {"status": "infeasible", "lower_bound": None}
    record["certificate"]["bound"] = bound
    return record | {"status": "unknown", "lower_bound": bound}


def leaf(multipliers, *bonuses, ceilings=None):
    return {"multipliers": list(multipliers), "bonuses": list(bonuses), "ceilings": ceilings}


def leaves(tree):
    if "multipliers" in tree:
        return [tree]
    return leaves(tree["at_most"]) + leaves(tree["at_least"])


def branch(count, at_most, at_least, **region):
    return {"count": count, "at_most": at_most, "at_least": at_least, **region}
