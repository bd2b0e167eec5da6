"""The tree on a small table of costs, against enumeration. A region is a mask of columns."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.dual.certificate import written_tree
from mflp_solvers.methods.dual.probing import strongest
from mflp_solvers.methods.dual.relaxation import Pool, Priced, Relaxation
from mflp_solvers.methods.dual.smoothed import Hinges, Pairs, SmoothedMaximum, Stretches
from mflp_solvers.methods.dual.state import DualState, Proof, Split
from mflp_solvers.methods.dual.tree import RoundsLeft, Tree


class Table(Relaxation):
    def __init__(self, costs, k, probes=1):
        self.costs, self.center_count, self.probes = costs, k, probes
        self.caps = np.full(costs.shape[1], np.inf)

    def least_scales(self, cost):
        return np.full(len(self.caps), 0.1 * cost / len(self.caps))

    def membership(self, state):
        regions = [branch.region for branch in state.branches]
        return np.array(regions, float).reshape(-1, len(self.costs)).T.copy()

    def pool(self, state, reach, widths, temperature, run):
        columns, n = self.costs.shape
        members = np.tile(np.arange(n, dtype=np.uint32), columns)
        pairs = Pairs(n * np.arange(columns + 1), members, self.costs.ravel())
        hinges = Hinges(pairs, self.membership(state), state.counts, widths)
        none, centers = Stretches.none(columns), float(self.center_count)
        return Pool(np.arange(columns), SmoothedMaximum(hinges, none, temperature, centers), n)

    def price(self, trial, run):
        state = trial.state
        gains = np.maximum(state.multipliers - self.costs, 0).sum(axis=1)
        gains += self.membership(state) @ state.branch_duals
        income = state.multipliers.sum() + state.branch_duals @ state.counts
        proof = Proof(
            state.multipliers, state.branch_duals, income - self.center_count * gains.max()
        )
        return Priced(proof, gains - gains.max(), np.empty(0, np.intp), 0.0)

    def splits(self, state):
        fractions = np.abs(state.openings - np.round(state.openings))
        return [
            Split(np.arange(len(self.costs)) == state.columns[i], int(state.openings[i]), 0.0)
            for i in np.argsort(-fractions)
            if fractions[i] > 0.02
        ]


class Known:
    def __init__(self, cost):
        self.cost = cost

    def round(self, *arguments):
        pass

    recombine = search = round


def solutions(costs, k):
    for chosen in itertools.combinations(range(len(costs)), k):
        yield list(chosen), costs[list(chosen)].min(axis=0).sum()


def tree_of(table, cost, rounds=3000, on_bound=lambda bound: None):
    state = DualState.at_root(table.costs.mean(axis=0), np.arange(len(table.costs)))
    run = Run(RunOptions.checked())
    return Tree(table, Known(cost), state, 1e-3, RoundsLeft(rounds), on_bound, run)


def edges_of_a_clique(corners):
    """Each point is served free by either end of its edge, so half of each corner would do."""
    edges = np.array(list(itertools.combinations(range(corners), 2)))
    return 1.1 - (edges == np.arange(corners)[:, None, None]).any(axis=2)


@pytest.mark.parametrize("probes", [1, 4])
@pytest.mark.parametrize("seed", range(3))
def test_branching_closes_a_duality_gap_and_every_leaf_holds_for_its_solutions(seed, probes):
    costs = edges_of_a_clique(6) + 0.2 * np.random.default_rng(seed).random((6, 15))
    optimum, reported = min(cost for _, cost in solutions(costs, 3)), []
    tree = tree_of(Table(costs, 3, probes), optimum, on_bound=reported.append)
    tree.solve()
    assert tree.root.proof.bound < 0.9 * optimum
    assert optimum * (1 - 1e-3) <= tree.root.bound() <= optimum * (1 + 1e-12)
    assert max(reported) <= tree.root.bound()

    written = written_tree(tree.root, lambda proof: {"bound": proof.bound}, lambda of: {"of": of})
    for chosen, cost in solutions(costs, 3):
        node = written
        while "count" in node:
            node = node["at_most" if node["of"][chosen].sum() <= node["count"] else "at_least"]
        assert tree.root.bound() <= node["bound"] <= cost * (1 + 1e-12)


@pytest.mark.parametrize("rounds", [1, 5, 25, 40])
def test_a_tree_that_runs_out_of_rounds_has_a_valid_bound(rounds):
    costs = edges_of_a_clique(6)
    tree = tree_of(Table(costs, 3), 100.0, rounds)
    tree.solve()
    assert -2 <= tree.rounds.count <= 0
    assert 0 <= tree.root.bound() <= min(cost for _, cost in solutions(costs, 3))


@pytest.mark.parametrize("dear_first", [False, True])
def test_probing_prefers_the_split_where_more_is_at_stake(dear_first):
    clique = edges_of_a_clique(4)
    costs = block_diag(clique, 1.5 * clique)
    costs[costs == 0] = 9
    table = Table(costs, 4)
    tree = tree_of(table, min(cost for _, cost in solutions(costs, 4)))
    tree.solve_root()
    idle, dear = (Split(region, 0, 0.0) for region in (np.arange(8) < 4, np.arange(8) == 5))
    splits = [dear, idle] if dear_first else [idle, dear]
    state = replace(tree.state, smoothing=2e-3)
    assert strongest(table, state, splits, tree.incumbent.cost, tree.run).split is dear


def test_a_stage_returns_the_rounds_that_it_leaves():
    rounds = RoundsLeft(10)
    with rounds.at_most(4) as lent:
        lent.count -= 3
    assert rounds.count == 7
