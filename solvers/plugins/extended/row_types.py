"""The types of centre that a program's rows give, while its common variables lie in a box."""

import math
from typing import Any, NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...methods.problem.center_types import CenterType, Load
from .center_rows import Alternative, CenterRows, rounded
from .ground import Ground
from .inequalities import least_terms
from .load_costs import LoadCost
from .program import RELATIVE_SLACK, SLACK, Mask, Program
from .tuning import ROWS

Box = tuple[Floats, Floats]  # bounds on all of a program's columns


class _Group(NamedTuple):
    """Centres that the rows treat alike."""

    label: int  # any one of them
    centers: tuple[int, ...]  # in the ground's order
    alternatives: list[Alternative]


class RowTypes:
    """Gives the same number of types for every box, in the ground's units.

    Attributes:
        constant: the costs that the types leave out, since theirs may not be negative. It is inf
            if some centre cannot meet its rows, and −inf if its cost has no bound.
        drops_loads: whether there are more loads than the pricing is given.
    """

    def __init__(
        self, program: Program, rows: CenterRows, ground: Ground, box: Box, centers: Floats | None
    ) -> None:
        self.program, self.rows, self.ground = program, rows, ground
        costs = np.where(program.allowed, program.by_label(program.cost), np.inf)
        self.surcharges = np.where(program.allowed, costs - costs.min(axis=0), 0)
        self.entries = rows.loads.tocoo()
        self.sizes = abs(rows.loads).sum(axis=1)
        is_fractional = np.bincount(self.entries.row, self.entries.data % 1, len(self.sizes)) > 0
        self.is_whole = ~is_fractional & (not program.split)
        self.order, self.main = self._by_importance(centers), self._main_load()
        self.drops_loads = False

        self.groups, self.floors = list[_Group](), list[float]()
        for group in self._grouped():
            types = [self._type(group, one, box, program.limits) for one in group.alternatives]
            possible = [one for one, made in zip(group.alternatives, types, strict=True) if made]
            self.groups.append(group._replace(alternatives=possible))
            self.floors.append(min((one.fixed_cost for one in types if one), default=math.inf))
        counts = [len(group.centers) for group in self.groups]
        self.constant = math.inf
        if math.inf not in self.floors:
            self.constant = float(costs.min(axis=0).sum() + np.dot(counts, self.floors))

    def types(self, box: Box, cost: float = 0.0) -> list[CenterType] | None:
        """Return the types, or None if a centre cannot meet its rows. They share `cost`."""
        limits, found = self._limits(box), list[CenterType]()
        for group, floor in zip(self.groups, self.floors, strict=True):
            types = [self._type(group, one, box, limits) for one in group.alternatives]
            if (first := next(filter(None, types), None)) is None:
                return None
            # A copy stands in for an impossible alternative, so that the types keep their numbers.
            for one in (one or first for one in types):
                fixed = max(one.fixed_cost - floor, 0) + cost / self.program.labels
                found.append(one._replace(fixed_cost=fixed / self.ground.factor))
        return found

    def _grouped(self) -> list[_Group]:
        groups: dict[Any, _Group] = {}
        for center, label in enumerate(self.ground.labels.tolist()):
            distinct = {one.key(): one for one in self.rows.alternatives[label]}
            arrays = (
                *self.ground.box(center),
                self.program.allowed[label],
                rounded(self.surcharges[label]),
            )
            key = frozenset(distinct), *(array.tobytes() for array in arrays)
            group = groups.get(key, _Group(label, (), list(distinct.values())))
            groups[key] = group._replace(centers=(*group.centers, center))
        return list(groups.values())

    def _by_importance(self, centers: Floats | None) -> Indices:
        """Order the loads: first all but the pairs that hold at the nearest centres anyway."""
        program, loads = self.program, self.rows.loads
        broken = np.zeros(loads.shape[0] + 1, dtype=bool)
        if centers is not None and program.frame:
            nearest = program.frame.distances(program.frame.scaled(centers)).argmin(axis=0)
            for label, (first, *_) in enumerate(self.rows.alternatives):
                carried = np.append(loads @ (nearest == label), 0)[first.loads]
                broken[first.loads[first.signs * carried + first.constants > SLACK]] = True
        counts = np.diff(loads.indptr)
        return np.lexsort([-counts, ~broken[:-1] & (counts <= 2)])

    def _main_load(self) -> int:
        """Return the load for the pricing's fast path: wide, of one sign, and free of cost."""
        counts = np.diff(self.rows.loads.indptr)
        counts[self.entries.row[self.entries.data < 0]] = 0
        for first, *_ in self.rows.alternatives:
            counts[first.loads[(first.charges >= 0) & (first.loads >= 0)]] = 0
        return int(counts.argmax()) if counts.max(initial=0) > 2 else -1

    def _limits(self, box: Box) -> Floats:
        """Return how far each point may be, as a scaled distance."""
        program, rows, limits = self.program, self.rows.limits, self.program.limits.copy()
        lower, upper = np.append(box[0], 1), np.append(box[1], 1)
        lower[program.columns.distances] = 0
        entries, room = rows[:, program.columns.distances].tocoo(), -least_terms(rows, lower, upper)
        room += SLACK + RELATIVE_SLACK * np.abs(room)
        np.minimum.at(limits, entries.col, room[entries.row] / entries.data)
        return limits

    def _type(
        self, group: _Group, rows: Alternative, box: Box, limits: Floats
    ) -> CenterType | None:
        """Return an alternative, its fixed cost in the program's units; None if impossible."""
        ground, (low, high) = self.ground, self.ground.box(group.centers[0])
        helped = least_terms(rows.common, *box)
        sizes = np.abs(rows.constants) + np.abs(helped) + np.append(self.sizes, 1)[rows.loads]
        sizes[(rows.loads < 0) & (rows.charges >= 0)] -= 1  # a cost has no unit to be relative to
        sizes += np.abs(rows.places).sum(axis=1) * ground.widest
        room = RELATIVE_SLACK * sizes - rows.constants - helped
        on_place, is_plain = rows.places.any(axis=1), rows.charges < 0
        if (room[is_plain & ~on_place & (rows.loads < 0)] < 0).any():
            return None
        allowed = self.program.allowed[group.label].copy()
        least, most, lowest, highest = self._ranges(rows, room, allowed)
        if (np.maximum(least, lowest) > np.minimum(most, highest)).any():
            return None

        fixed, further = rows.cost, list[Load]()
        binding = (least > lowest) | (most < highest)
        hinges: dict[tuple[int, int], list[tuple[float, float]]] = {}
        for charge in range(rows.charge_count):
            lines = np.flatnonzero(rows.charges == charge)
            # Of lines on several loads, only those on one can be kept. It must be the same one in
            # every box, since the first box's least cost is counted in all of them.
            load = int(np.bincount(rows.loads[lines] + 1, minlength=2)[1:].argmax())
            lines = lines[np.isin(rows.loads[lines], (-1, load)) & (room[lines] < np.inf)]
            if not len(lines):
                fixed = -math.inf
                continue
            ends = (0.0, 0.0)
            if rows.signs[lines].any():
                ends = max(least[load], lowest[load]), min(most[load], highest[load])
            slopes, heights = np.array([rows.signs, -room])[:, lines] / rows.rates[lines]
            cost = LoadCost.of_lines(slopes, heights, *ends)
            fixed += cost.least
            for sign, found in ((1, cost.rising), (-1, cost.falling)):
                for level, rate in found:
                    hinges.setdefault((load, sign), []).append((level, rate / ground.factor))
                    binding[load] = True

        made = CenterType(group.centers, limits=np.where(allowed, ground.lengths(limits), -1.0))
        least, most = (
            np.where(least > lowest, least, -np.inf),
            np.where(most < highest, most, np.inf),
        )
        for load in self.order[binding[self.order]]:
            if len(further) >= ROWS.most_loads:
                self.drops_loads = True
                break
            amounts = self.rows.loads[[load]].toarray()[0]
            rising, falling = (tuple(sorted(hinges.get((load, sign), ()))) for sign in (1, -1))
            if load == self.main:
                made = made._replace(
                    loads=amounts, capacity=most[load], min_load=max(least[load], 0)
                )
            elif rising or not falling:
                further += [Load(amounts, least[load], most[load], rising)]
                further += [Load(-amounts, overtime=falling)] if falling else []
            else:
                further += [Load(-amounts, -most[load], -least[load], falling)]
        surcharges = self.surcharges[group.label] / ground.factor
        # Even a row without effect in this box counts, so that all boxes search the same places.
        has_edges, edges = on_place.any() and (low < high).any(), on_place & (room < np.inf)
        is_boxed = has_edges or ground.is_narrow(low, high)
        return made._replace(
            low=low if is_boxed else None,
            high=high if is_boxed else None,
            further_loads=tuple(further),
            fixed_cost=fixed,
            stretch=ground.stretch,
            surcharges=surcharges if surcharges.any() else None,
            half_spaces=ground.half_spaces(rows.places[edges], room[edges]) if has_edges else None,
        )

    def _ranges(
        self, rows: Alternative, room: Floats, allowed: Mask
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each load's limits and the ends that it can reach. Bar points that never fit."""
        loads, entries = self.rows.loads, self.entries
        less, most = np.full((2, loads.shape[0]), np.inf)
        for sign, ends in ((-1, less), (1, most)):
            stated = (rows.signs == sign) & (rows.charges < 0)
            np.minimum.at(ends, rows.loads[stated], room[stated])
            ends[self.is_whole] = np.floor(ends[self.is_whole])
        lowest, highest = loads.minimum(0) @ allowed, loads.maximum(0) @ allowed
        if not self.program.split:
            spare = np.where(
                entries.data > 0, (most - lowest)[entries.row], (less + highest)[entries.row]
            )
            allowed[entries.col[np.abs(entries.data) > spare]] = False
        return -less, most, loads.minimum(0) @ allowed, loads.maximum(0) @ allowed
