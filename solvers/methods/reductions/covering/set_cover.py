"""Set cover on a sparse table of groups by rows: drop what is dominated, and search by swaps."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mflp_models.geometry import Indices

from ....core.kernels import allocating_kernel, helper
from ....core.run import Run

_WORK_PER_CALL = 20_000_000  # members visited between looks at the clock
_MOST_BITS = 2_000_000_000  # groups times rows, in looking for dominated groups
_MOST_OVERLAPS = 100_000_000  # products, in looking for implied rows
_SAMPLE = 200
_NEVER = 2**62


class Lists(NamedTuple):
    """List i is `items[starts[i] : starts[i + 1]]`."""

    starts: Indices
    items: Indices

    @classmethod
    def of(cls, table: csr_array) -> "Lists":
        """List the columns of each row."""
        return cls(table.indptr.astype(np.int64), table.indices.astype(np.int32))

    def table(self, columns: int) -> csr_array:
        """Return the table with a 1 for each item."""
        ones = np.ones(len(self.items), dtype=np.int32)
        return csr_array((ones, self.items, self.starts), (len(self.starts) - 1, columns))


def undominated(groups: csr_array) -> Indices:
    """Return the groups that are not empty and lie within no other. Of equals, the first stays."""
    sizes = np.diff(groups.indptr)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    if len(order) * groups.shape[1] > _MOST_BITS:
        return np.sort(order)
    holders = np.zeros((len(order) // 64 + 1, groups.shape[1]), dtype=np.uint64)
    return np.sort(order[: _keep_undominated(Lists.of(groups), order, holders)])


def reduced(groups: csr_array, run: Run) -> tuple[Indices, Indices]:
    """Return groups and rows that need as many groups for a cover as the whole table does."""
    kept, rows = np.arange(groups.shape[0]), np.arange(groups.shape[1])
    for _ in range(4):  # Later passes remove little.
        groups, kept = groups[chosen := undominated(groups)], kept[chosen]
        if run.stop_reason() or (needed := _unimplied(groups)).all():
            return kept, rows
        groups, rows = groups[:, needed], rows[needed]
    return kept[undominated(groups)], rows


def _unimplied(groups: csr_array) -> np.ndarray:
    """A row is implied by another if every group that holds the other holds it too."""
    needed = np.ones(groups.shape[1], dtype=bool)
    if np.square(np.diff(groups.indptr), dtype=float).sum() <= _MOST_OVERLAPS:
        shared = (groups.T @ groups).tocoo()
        own, other = shared.diagonal()[shared.row], shared.diagonal()[shared.col]
        is_weaker = (own > other) | (shared.row > shared.col)
        needed[shared.row[(shared.data == other) & is_weaker]] = False
    return needed


def swap_search(
    groups: csr_array,
    weights: Indices,
    first: Indices,
    most: int,
    work: float,
    rng: np.random.Generator,
    run: Run,
) -> Indices | None:
    """Return at most `most` groups that cover every row, or None if so much work finds none.

    It starts from the groups `first`. Rows that stay uncovered gain in `weights`, which leads the
    search out of a local minimum. The work counts the members of groups that are looked at.
    """
    members, holders = Lists.of(groups), Lists.of(groups.T.tocsr())
    if groups.shape[1] and (most < 1 or not np.diff(holders.starts).all()):
        return None
    chosen, size = np.zeros(max(most, len(first)) + 1, dtype=np.int64), len(first)
    chosen[:size] = first
    while not run.stop_reason():
        allowed, seed = int(min(work, _WORK_PER_CALL)), int(rng.integers(2**31))
        size, uncovered = _swap(members, holders, weights, chosen, size, most, allowed, seed)
        if uncovered == 0:
            return chosen[:size]
        if (work := work - allowed) <= 0 and size == most:
            break
    return None


@allocating_kernel
def _keep_undominated(groups: Lists, order: Indices, holders: np.ndarray) -> int:
    """Move the kept groups to the front. `holders` gets a bit for each of them and its rows."""
    kept = 0
    for group in order:
        first, end, common = groups.starts[group], groups.starts[group + 1], np.uint64(0)
        for word in range(kept // 64, -1, -1):
            common = ~np.uint64(0)
            for place in range(first, end):
                common &= holders[word, groups.items[place]]
                if not common:
                    break
            if common:
                break
        if not common:
            for place in range(first, end):
                holders[kept // 64, groups.items[place]] |= np.uint64(1) << np.uint64(kept % 64)
            order[kept] = group
            kept += 1
    return kept


class _Cover(NamedTuple):
    """How the rows stand under the chosen groups."""

    counts: Indices  # the chosen groups that hold each row
    owners: Indices  # the sum of their numbers, which names the group if there is only one
    losses: Indices  # for each chosen group, the weight that only it covers
    uncovered: Indices  # a list of rows, whose length is its last entry
    places: Indices  # each uncovered row's place in that list


@helper
def _change(members: Lists, weights: Indices, cover: _Cover, group: int, sign: int) -> None:
    """Add a group (sign 1) or remove it (sign −1)."""
    counts, owners, losses, uncovered, places = cover
    for place in range(members.starts[group], members.starts[group + 1]):
        row = members.items[place]
        if counts[row] == 1:
            losses[owners[row]] -= weights[row]
        elif counts[row] == 0:
            uncovered[-1] -= 1
            last = uncovered[uncovered[-1]]
            uncovered[places[row]], places[last] = last, places[row]
        counts[row] += sign
        owners[row] += sign * group
        if counts[row] == 1:
            losses[owners[row]] += weights[row]
        elif counts[row] == 0:
            uncovered[uncovered[-1]], places[row] = row, uncovered[-1]
            uncovered[-1] += 1


@helper
def _least_missed(chosen: Indices, size: int, losses: Indices, moved: Indices, step: int) -> int:
    """Return a chosen group of little loss, and then the oldest; not one just added.

    Among many, it looks at a sample that changes with the step.
    """
    stride = 1 + size // _SAMPLE
    best, least = chosen[0], _NEVER
    for slot in range(step % stride, size, stride):
        group = chosen[slot]
        is_better = losses[group] < least or (losses[group] == least and moved[group] < moved[best])
        if is_better and moved[group] < step - 1:
            best, least = group, losses[group]
    return best


@helper
def _remove(chosen: Indices, slots: Indices, size: int, group: int) -> int:
    last = chosen[size - 1]
    chosen[slots[group]], slots[last] = last, slots[group]
    return size - 1


@allocating_kernel
def _swap(
    members: Lists,
    holders: Lists,
    weights: Indices,
    chosen: Indices,
    size: int,
    most: int,
    work: int,
    seed: int,
) -> tuple[int, int]:
    """Cover a random uncovered row by the best swap, again and again. Return both counts."""
    rows, count = len(weights), len(members.starts) - 1
    counts, owners = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    losses, moved = np.zeros(count, np.int64), np.zeros(count, np.int64)
    uncovered, spared = np.arange(rows + 1), np.zeros(count, np.int64)
    touched, slots = np.zeros(rows + 1, np.int64), np.zeros(count, np.int64)
    cover, step = _Cover(counts, owners, losses, uncovered, np.arange(rows)), 3
    for slot in range(size):
        _change(members, weights, cover, chosen[slot], np.int64(1))
        slots[chosen[slot]] = slot
    while size > most:
        step += 1
        leaving = _least_missed(chosen, size, losses, moved, step)
        _change(members, weights, cover, leaving, np.int64(-1))
        size = _remove(chosen, slots, size, leaving)
    while uncovered[-1] and work > 0:
        step, seed = step + 1, (seed * 1103515245 + 12345) % 2**31
        target = uncovered[(seed * uncovered[-1]) >> 31]
        idlest = _least_missed(chosen, size, losses, moved, step) if size == most else -1
        best, entering, leaving = -_NEVER, np.int64(-1), np.int64(-1)
        first, end = holders.starts[target], holders.starts[target + 1]
        for holder in range(first, end):
            group, gain, rivals = np.int64(holders.items[holder]), 0, 0
            if moved[group] >= step - 1 - (seed >> 8) % 2 and end - first > 2:
                continue
            for place in range(members.starts[group], members.starts[group + 1]):
                row = members.items[place]
                if counts[row] == 1:
                    touched[rivals] = owners[row]
                    rivals += spared[owners[row]] == 0
                    spared[owners[row]] += weights[row]
                elif counts[row] == 0:
                    gain += weights[row]
            work -= members.starts[group + 1] - members.starts[group] + 8
            other, loss = idlest, losses[idlest] if idlest >= 0 else 0
            for place in range(rivals):
                rival = touched[place]
                if losses[rival] - spared[rival] < loss and moved[rival] < step - 1:
                    other, loss = rival, losses[rival] - spared[rival]
                spared[rival] = 0
            if gain - loss > best or (gain - loss == best and moved[group] < moved[entering]):
                best, entering, leaving = gain - loss, group, other
        _change(members, weights, cover, entering, np.int64(1))
        chosen[size], slots[entering], moved[entering], size = entering, size, step, size + 1
        if leaving >= 0:
            _change(members, weights, cover, leaving, np.int64(-1))
            moved[leaving], size = step, _remove(chosen, slots, size, leaving)
            work -= min(size, _SAMPLE) + uncovered[-1] * (best <= 0)
            for place in range(uncovered[-1] if best <= 0 else 0):
                weights[uncovered[place]] += 1
    return size, uncovered[-1]
