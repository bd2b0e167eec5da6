"""The public plots draw the result's own numbers on the caller's `Axes`."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from mflp_models import InputError, Instance, Solution, read_instance
from mflp_solvers import solve, sweep
from mflp_solvers.report import plot_gap, plot_history, plot_progress, plot_solution, plot_sweep
from mflp_solvers.report.colours import center_colours, center_numbers, match_centers


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def point_colours(ax):
    dots = next(item for item in ax.collections if isinstance(item, PathCollection))
    return {
        tuple(place): tuple(colour)
        for place, colour in zip(dots.get_offsets().tolist(), dots.get_facecolors(), strict=True)
    }


def with_centers(result, centers):
    solution = Solution.from_centers(result.instance, centers)
    return replace(result, centers=solution.centers, assignment=solution.assignment)


def test_points_share_a_colour_exactly_when_they_share_a_centre(ax, fourteen):
    result = fourteen.best
    assert plot_solution(ax, result) is ax
    colours = point_colours(ax)
    drawn = [colours[tuple(point)] for point in result.instance.points.tolist()]
    assert len(set(drawn)) == len(set(zip(drawn, result.assignment, strict=True))) == 2
    assert ax.get_aspect() == 1


def test_renumbered_centres_keep_their_colours_and_numbers():
    result = solve(read_instance("circles40", k=4), "cooper")
    shuffled = with_centers(result, result.centers[[2, 0, 3, 1]])
    first, second, unmatched = Figure().subplots(1, 3)
    expected = point_colours(plot_solution(first, result))
    assert point_colours(plot_solution(second, shuffled, like=result)) == expected
    assert point_colours(plot_solution(unmatched, shuffled)) != expected
    assert center_numbers(shuffled, result).tolist() == [2, 0, 3, 1]


@pytest.mark.parametrize("seed", range(12))
def test_matched_centres_share_as_many_points_as_the_best_permutation(seed):
    rng = np.random.default_rng(seed)
    base = solve(Instance(rng.random((60, 2)), 5), "cooper", iterations=1)
    first, second = (with_centers(base, rng.random((5, 2))) for _ in range(2))
    shared = np.zeros((5, 5))
    np.add.at(shared, (first.assignment, second.assignment), 1)
    best = max(shared[range(5), order].sum() for order in permutations(range(5)))
    assert sum(shared[pair] for pair in match_centers(first, second).items()) == best
    assert sorted(center_numbers(first, second)) == list(range(5))
    assert len(set(center_colours(first, second))) == 5


def test_names_and_axes_are_not_read_as_mathematics(ax):
    names = ["=1+1", "<b>Depot</b> $5_a^$"]
    plot_solution(ax, solve(Instance([[0, 0], [3, 4]], 1, names=names, axes=["$\\no$", "y_1"])))
    ax.figure.draw_without_rendering()  # Either would be a syntax error in mathtext.
    assert set(names) <= {text.get_text() for text in ax.texts}
    assert ax.get_xlabel() == "$\\no$"


def test_a_projection_keeps_the_distances_of_a_tilted_plane_and_is_labelled(ax):
    rng = np.random.default_rng(0)
    flat = rng.random((30, 2))
    tilt = np.linalg.qr(rng.normal(size=(6, 2)))[0]
    plot_solution(ax, solve(Instance(flat @ tilt.T + 7, 2), "cooper"))
    drawn = np.array(list(point_colours(ax)))
    apart = [np.sort(np.linalg.norm(p[:, None] - p, axis=2).ravel()) for p in (drawn, flat)]
    assert apart[0] == pytest.approx(apart[1])
    assert ax.get_xlabel().startswith("principal component 1 (")


def test_cost_and_bound_close_on_the_result(ax, fourteen):
    result = fourteen["exact"]
    drawn = lines(plot_progress(ax, result))
    costs, bounds = drawn["best cost"][:, 1], drawn["lower bound"][:, 1]
    assert (costs[-1], bounds[-1]) == pytest.approx((result.cost, result.lower_bound), rel=1e-9)
    assert np.all(np.diff(bounds[np.isfinite(bounds)]) >= 0)
    assert ax.get_ylim()[0] < result.lower_bound < result.cost < ax.get_ylim()[1]


def test_a_heuristic_is_not_drawn_as_proving_the_bound_that_it_borrows(ax, fourteen):
    bounds = [label for label in lines(plot_progress(ax, fourteen)) if "bound" in label]
    assert bounds == ["exact: lower bound"]


def test_each_methods_gap_ends_on_the_tables(ax, fourteen):
    drawn = lines(plot_gap(ax, fourteen))
    for result in fourteen:
        assert drawn[result.method][-1, 1] == pytest.approx(max(100 * result.gap, 1e-4))


def test_a_sweep_shows_each_cost_and_marks_the_best_k(ax):
    swept = sweep(read_instance("circles40", k=1), range(1, 7), opening_cost=3, method="dca")
    drawn = lines(plot_sweep(ax, swept))
    assert drawn["total distance"].tolist() == [[result.k, result.cost] for result in swept]
    assert drawn["best: k = 4"][0] == pytest.approx([4, 12 + 4 * 3])


def test_a_history_shows_every_step(ax):
    result = solve(read_instance("paper14", k=2), "dca-paper", history=True)
    drawn = lines(plot_history(ax, result))
    assert drawn["true cost"][[0, 81], 1] == pytest.approx([22.1637, 22.1352], abs=1e-4)
    assert drawn["smoothed objective"][:, 1].tolist() == [s.objective for s in result.history]


@pytest.mark.parametrize("plot", [plot_gap, plot_history, plot_progress, plot_solution, plot_sweep])
def test_a_plot_refuses_what_is_not_a_result(ax, plot):
    with pytest.raises(InputError):
        plot(ax, Instance([[0, 0]], 1))


@pytest.mark.parametrize(("plot", "advice"), [(plot_gap, "exact"), (plot_history, "history=True")])
def test_a_plot_says_how_to_get_what_the_result_lacks(ax, plot, advice):
    with pytest.raises(InputError, match=advice):
        plot(ax, solve(read_instance("paper14", k=2), "cooper"))
