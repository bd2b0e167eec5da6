"""Seeded facility location models as modellers write them, with added rows and with near misses."""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo


def _spelled(rng, left, right):
    """Write left ≤ right in one of several ways."""
    factor = float(10 ** rng.uniform(-3, 6))
    ways = left <= right, right >= left, left - right <= 0, factor * (right - left) >= 0
    return ways[rng.integers(4)]


def textbook_model(seed, miss=None):
    """Return a model and its parts. `miss` names one of `NEAR_MISSES`."""
    rng = np.random.default_rng(seed)

    def chance(share=0.5):
        return bool(rng.random() < share)

    n, m, p = int(rng.integers(6, 13)), int(rng.integers(4, 8)), int(rng.integers(2, 4))
    sites = [f"depot {i}" for i in range(m)] if chance() else list(range(10, 10 + m))
    points = [(j, "shop") for j in range(n)] if chance(0.2) else list(range(n))
    places, demand = rng.uniform(0, 10, (n + m, 2)), rng.integers(1, 9, n).tolist()
    apart = np.linalg.norm(places[:n, None] - places[n:], axis=2)
    kept = (rng.random((n, m)) < 0.7) | (apart == apart.min(axis=1, keepdims=True)) | chance(0.6)
    pairs = [(i, j) for j, i in rng.permutation(np.argwhere(kept)).tolist()]
    kind = rng.choice(["binary", "shares", "flows"])
    counted, capacitated, profit = chance(0.6), chance(0.4), chance(0.25)
    fees = rng.uniform(2, 25, m) * (not counted or chance(0.3))
    whole = [demand[j] if kind == "flows" else 1 for j in range(n)]

    model = pyo.ConcreteModel(name=f"textbook {seed}")
    domain = pyo.Binary if kind == "binary" else pyo.NonNegativeReals
    if chance(0.3):  # a block for each site
        model.at = pyo.Block(sites)
        for i, block in enumerate(model.at.values()):
            block.built = pyo.Var(domain=pyo.Binary)
            block.sends = pyo.Var([points[j] for site, j in pairs if site == i], domain=domain)
        y = [block.built for block in model.at.values()]
        x = {(i, j): model.at[sites[i]].sends[points[j]] for i, j in pairs}
    else:
        order = 1 if chance() else -1
        model.x = pyo.Var(sites, domain=pyo.Integers, bounds=(0, 1))  # the names mislead
        model.y = pyo.Var(*(sites, points)[::order], domain=domain)
        y = list(model.x.values())
        x = {(i, j): model.y[(sites[i], points[j])[::order]] for i, j in pairs}

    rows, objective = [], sum(float(fees[i]) * y[i] for i in range(m))
    assignment = rng.choice(["==", "==", "<=" if profit else ">=", "unmet"])
    model.unmet = pyo.Var(range(n), domain=pyo.NonNegativeReals)
    for j in range(n):
        served = sum(x[i, j] for i in range(m) if (i, j) in x)
        if miss == "a point is not assigned" and j == 0:
            continue
        if miss == "a point is served twice" and j == 0:
            rows.append(served == 2 * whole[j])
        elif assignment == "unmet":
            rows.append(served + model.unmet[j] == whole[j])
            objective += 7.0 * demand[j] / whole[j] * model.unmet[j]
        elif assignment == "==":
            rows.append(served == whole[j] if chance() else 3 * whole[j] - 3 * served == 0)
        else:
            rows.append(_spelled(rng, *(served, whole[j])[:: 1 if assignment == "<=" else -1]))
    for (i, j), variable in x.items():
        objective += float(apart[j, i] - 6 * profit) * demand[j] / whole[j] * variable

    big_m, flipped = chance(0.4), miss == "a link has the wrong sign"
    for i in range(m):
        own = [j for j in range(n) if (i, j) in x]
        linked = own[1:] if miss == "a link is missing" and i == pairs[0][0] else own
        if capacitated:
            capacity = round(sum(demand) / p * rng.uniform(1, 1.6), 1)
            load = sum(demand[j] / whole[j] * x[i, j] for j in linked)
            load += 3 * x[i, own[0]] if miss == "one load differs" and i == 0 and own else 0
            rows.append(_spelled(rng, load, capacity * y[i] if big_m or chance() else capacity))
        if big_m and not capacitated:
            most = 2 if miss == "a big M is too small" else rng.choice([sum(whole), 1000])
            rows.append(_spelled(rng, sum(x[i, j] for j in linked), int(most) * y[i]))
        elif not big_m:
            slack = 0.5 if miss == "a link has slack" and i == 0 else 0
            rows += [_spelled(rng, x[i, j], whole[j] * (y[i] + slack)) for j in linked[flipped:]]
        if flipped and own:
            rows.append(x[i, own[0]] >= whole[own[0]] * y[i])
    if counted:
        opened = sum(y[1:] if miss == "a site is not counted" else y)
        rows.append(opened == p if chance() else _spelled(rng, opened, p))
    if miss == "a site is continuous":
        y[0].domain = pyo.UnitInterval
    if miss == "a share may be negative" and kind != "binary":
        x[pairs[0]].domain, x[pairs[0]].bounds = pyo.Reals, (-1, None)
    if miss == "a share is bounded":
        x[pairs[0]].setub(0.5 * whole[pairs[0][1]])
    if miss == "a site pays":
        objective -= 40 * y[0]
    if chance(0.15) and miss != "a site is continuous":
        y[1].fix(int(chance()))

    model.rows = pyo.ConstraintList()
    for row in rng.permutation(len(rows)):
        if rows[row] is not True and rows[row] is not np.True_:
            model.rows.add(rows[row])
    objective += 11 * chance()
    if chance(0.15):
        model.total = pyo.Var()
        model.rows.add(model.total == objective)
        objective = model.total
    model.goal = pyo.Objective(expr=-objective if profit else objective)
    model.goal.sense = pyo.maximize if profit else pyo.minimize
    shares = {(i, j): variable / whole[j] for (i, j), variable in x.items()}
    return model, SimpleNamespace(rng=rng, shares=shares, y=y, n=n, sign=-1 if profit else 1)


NEAR_MISSES = (
    *("a point is not assigned", "a point is served twice", "a link has the wrong sign"),
    *("a link is missing", "one load differs", "a big M is too small", "a link has slack"),
    *("a site is not counted", "a site is continuous", "a share may be negative"),
    *("a share is bounded", "a site pays"),
)


def _load(parts, site):
    return sum(share for (i, _), share in parts.shares.items() if i == site)


def budget(model, parts):
    model.rows.add(sum(float(parts.rng.uniform(1, 9)) * y for y in parts.y) <= 13)


def precedence(model, parts):
    model.rows.add(parts.y[0] <= parts.y[2])
    model.rows.add(parts.y[2] + parts.y[3] <= 1)


def least_load(model, parts):
    for site, y in enumerate(parts.y):
        model.rows.add(_load(parts, site) >= 2 * y)


def together(model, parts):
    for site in range(len(parts.y)):
        if (site, 0) in parts.shares and (site, 1) in parts.shares:
            model.rows.add(parts.shares[site, 0] == parts.shares[site, 1])


def overtime(model, parts):
    unit = float(10 ** parts.rng.uniform(-2, 3))
    model.hours = pyo.Var(range(len(parts.y)), bounds=(0, None))
    for site, hours in model.hours.items():
        model.rows.add(_load(parts, site) <= parts.n / 4 + hours / unit)
    model.goal.expr += parts.sign * 3 / unit * sum(model.hours.values())


ADDED_ROWS = (budget, precedence, least_load, together, overtime)
