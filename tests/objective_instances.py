"""Seeded small instances that mix the objectives and costs with all the other settings."""

import numpy as np
from mixed_instances import mixed_instance, network_instance, table_instance

OBJECTIVES = ("cover", "longest", "count")
COSTS = ("norm", "power", "unserved_cost", "min_covered", "suppliers", "min_load")
THEMES = (*COSTS, *OBJECTIVES)
PLACES = ("anywhere", "sites")


def objective_instance(seed, theme=None, at_sites=None):
    """Return an instance with the setting `theme`, and often with others."""
    rng = np.random.default_rng([13, seed])
    theme = theme or THEMES[seed % len(THEMES)]
    at_sites = seed // len(THEMES) % 2 if at_sites is None else at_sites
    base = _base(rng, PLACES[at_sites], is_flat=theme == "norm")
    others = [name for name in COSTS if rng.random() < (0.22 if at_sites else 0.08)]
    return _with_settings(rng, base, {theme, *others}, theme if theme in OBJECTIVES else "total")


def supply_instance(seed):
    """Return an instance with suppliers, least loads or both, and often with other settings."""
    rng = np.random.default_rng([14, seed])
    base = _base(rng, supply_place(seed))
    if base.capacity is not None and rng.random() < 0.6:  # Otherwise half would have no solution.
        base = base.replace(capacity=np.maximum(1.3 * base.capacity, base.loads.max()))
    used = [{"suppliers"}, {"min_load"}, {"suppliers", "min_load"}][seed % 3]
    chances = {"min_covered": 0.25, "unserved_cost": 0.25, "norm": 0.1, "power": 0.1}
    used |= {name for name, chance in chances.items() if rng.random() < chance}
    is_longest = "suppliers" not in used and rng.random() < 0.12
    instance = _with_settings(rng, base, used, "longest" if is_longest else "total")
    if instance.min_covered is not None and rng.random() < 0.6:
        return instance.replace(min_covered=instance.min_covered * rng.uniform(0.5, 1))
    return instance


def supply_place(seed):
    return ("anywhere", "sites", "anywhere", "network", "sites")[seed % 5]


def _with_settings(rng, base, used, objective):
    changes = {}
    if rng.random() < 0.45:
        changes |= {"capacity": None, "split": False}
    if rng.random() < 0.6:
        changes["max_distance"] = None
    if objective != "total":
        used -= {"power", "unserved_cost", "suppliers", *["min_load"] * (objective != "longest")}
        used -= {*["min_covered"] * (objective == "cover")}
    if base.metric != "euclidean":
        used -= {"norm"}
    if "suppliers" not in used:
        changes |= {"suppliers": None}
    base = base.replace(**changes)
    return base.replace(**_settings(rng, base, used, objective))


def _base(rng, place, is_flat=False):
    if place == "network":
        return network_instance(int(rng.integers(10**6)))
    at_sites = place == "sites"
    while True:
        seed = 2 * int(rng.integers(10**6)) + at_sites
        is_table = at_sites and not is_flat and rng.random() < 0.4
        base = table_instance(seed) if is_table else mixed_instance(seed)
        is_small = (base.k or 0) + 1 < base.n <= (14 if at_sites else 5)
        if is_small and not (is_flat and base.on_globe):
            return base


def _settings(rng, base, used, objective):
    sited = base if base.at_sites else base.replace(sites="points", capacity=None, k=base.k)
    apart = sited.replace(max_distance=None).site_distances()
    apart = np.append(apart[np.isfinite(apart) & (apart > 0)], [1.0] * (not apart.any()))
    apart = apart if len(apart) else np.ones(1)

    def some_distance():
        # Often exactly a distance between two places, or half of one: it is then only just met.
        distance = np.quantile(
            apart, rng.uniform(0.05, 0.3 if objective == "cover" else 0.7), method="nearest"
        )
        return distance * rng.choice([0.5, 1, rng.uniform(0.4, 1.1)])

    settings = {"objective": objective}
    if "norm" in used:
        settings["norm"] = rng.choice([1, 1, 1.5, 3, np.inf])
    if "power" in used:
        settings["power"] = rng.choice([2, 2, 1.5, 3, *[0.5] * base.at_sites])
    if "unserved_cost" in used:
        each = rng.choice([0, 0.5, 1, 3, np.inf], base.n)
        each[0] = 1
        price = some_distance() ** settings.get("power", 1)
        settings["unserved_cost"] = price * (each if rng.random() < 0.4 else rng.uniform(0.3, 3))
    if "min_covered" in used:
        settings["min_covered"] = rng.choice([rng.uniform(0.2, 0.95), 0.5, 1])
    if "suppliers" in used and base.has_positions:
        first, second = base.points[rng.integers(base.n, size=(2, rng.integers(1, 4)))]
        beyond = first + (second - first) * rng.choice([0, 0.3, -0.5]) * (not base.on_globe)
        settings["suppliers"] = beyond
    is_fed = "suppliers" in settings or base.suppliers is not None
    if is_fed:
        settings["inbound_rate"] = rng.choice([0.2, 0.4, 1, 1.5])
    if "suppliers" in used and base.at_sites and (rng.random() < 0.5 or not is_fed):
        settings["handling_cost"] = some_distance() * rng.random(base.site_count)
    if "min_load" in used:
        fair = base.loads.sum() / (base.k or 2)
        each = rng.uniform(0.05, 1.1, base.site_count or base.k)
        least = fair * (each if rng.random() < 0.4 else rng.choice([0.15, 0.3, 0.5, 0.5, 0.8, 1]))
        if base.capacity is not None and rng.random() < 0.9:
            least = np.minimum(least, base.capacity)
        settings["min_load"] = least
        settings["split"] = bool(rng.random() < 0.4)
    has_limit = base.capacity is not None or base.max_distance is not None
    needs_radius = objective == "cover" or (objective == "count" and not has_limit)
    if needs_radius or "min_covered" in used or rng.random() < 0.4:
        settings["radius"] = some_distance()
    if objective != "total":
        settings |= {"opening_cost": None, "k": base.k or max(1, len(base.existing))}
    if objective == "count":
        settings["k"] = None
        if base.capacity is not None and not base.at_sites:
            finite = base.capacity[np.isfinite(base.capacity)].max()
            settings["capacity"] = np.append(base.capacity[: len(base.existing)], finite)
    return settings
