"""The numbers that steer the plugins. They affect speed and quality, and no bound's validity.

A *share* is a share of the time that is left when a stage begins.
"""

from dataclasses import dataclass

# HiGHS's options for the many small MIPs of a search, where restarts and jumps cost more than
# they find.
SMALL_MIP_OPTIONS = {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False}
NO_STRONG_BRANCHING = {"mip_pscost_minreliable": 0}


@dataclass(frozen=True)
class UnitParams:
    """Choosing units for the modeller's variables."""

    rounds: int = 50  # how many rows a unit is passed on through
    fine_integer_power: int = 30  # an integer with a unit of 2 to this power counts as continuous
    roundable_integer_power: int = 20  # the same, if rounding it one way breaks no row


@dataclass(frozen=True)
class StageParams:
    """How time and the gap are divided among the stages."""

    rows_alone_share: float = 0.2  # for each bound from the added rows alone
    rows_alone_nodes: int = 2000
    first_bound_share: float = 0.4  # for the bound without the added rows
    warm_start_share: float = 0.2
    longest_trip_share: float = 0.5  # for the library, if a variable is above every distance
    guess_share: float = 0.2  # for the library's solution, from which the search starts
    search_share: float = 0.5  # if a bound follows
    guided_search_share: float = 0.15  # if that has every row, for centres anywhere
    master_share: float = 0.7  # of the search's time at sites, for a first Benders solution
    before_master_share: float = 0.6  # for the library's bound, if the Benders bound follows
    bound_share: float = 0.95  # for the library's bound otherwise; the rest is for its solution
    equivalent_share: float = 0.97  # for the library, if its instance is the whole model
    infeasibility_share: float = 0.5
    gap_share: float = 0.8  # of the gap; the rest is kept for the model's own approximation
    quick_gap: float = 2e-3  # for first bounds and first solutions
    # A bound that leaves rows out is refined to this share of what they cost, or to `widest_gap`.
    left_out_gap_share: float = 0.03
    widest_gap: float = 0.01


@dataclass(frozen=True)
class RowParams:
    """How much of the rows the bound takes, for centres anywhere. The rest is left out."""

    substitution_rounds: int = 30
    most_private: int = 12  # variables of one centre
    most_pairings: int = 400  # new rows from eliminating one of them
    most_alternatives: int = 8  # choices of one centre's integers
    most_loads: int = 20  # of one type of centre
    most_shared: int = 4  # variables to branch on
    narrowest_box: float = 1e-7  # of such a variable's size
    box_gap_share: float = 0.15  # a box is halved if it may explain this share of its node's gap
    before_multipliers_share: float = 0.4  # of the time, if a bound with multipliers follows


@dataclass(frozen=True)
class AllocationParams:
    """The allocation step. A *move* takes a point from its best centre to another."""

    first_moves: int = 200  # how many HiGHS gets at first
    growth: int = 4  # and how many times more whenever they fall short
    nodes: int = 200
    gap: float = 2e-5
    distance_weight: float = 1e-3  # how much distances count while the aim is to meet the rows


@dataclass(frozen=True)
class SearchParams:
    """The local searches."""

    cutting_plane_rounds: int = 300  # in one location step
    descent_rounds: int = 60
    whole_rounds: int = 3  # with whole assignments, after a descent with shared points
    patience: int = 15  # failed moves in a row that end the search,
    patience_per_center: int = 6  # plus this many for each centre,
    patience_if_infeasible: int = 3  # times this while no plan is feasible
    swap_chance: float = 0.35  # that a move swaps the numbers of two unlike centres
    second_center_chance: float = 0.3  # that it relocates two centres
    relabel_chance: float = 0.5  # that the centres are then numbered to suit the rows
    detour: float = 2.0  # serving a point from another centre costs about this many mean distances
    site_tries: int = 300  # neighbours tried from one set of sites
    site_location_nodes: int = 50
    site_location_gap: float = 1e-3


@dataclass(frozen=True)
class MasterParams:
    """The Benders master problem at sites."""

    support_share: float = 0.7  # for a MIP on only the sites that the LP uses
    support_nodes: int = 500
    highs_share: float = 0.5  # for HiGHS's solution; the rest is for our own tree's bound
    # In units of a typical point's cost. A dearer pair is priced at this, as HiGHS cannot take
    # such spans in a row. Lower prices keep the bound valid.
    dearest_pair: float = 1e5


@dataclass(frozen=True)
class SiteTreeParams:
    """Branch and bound at sites, under rows on U."""

    most_pairs: int = 300_000  # of a site and a point; a larger LP takes minutes
    most_binaries: int = 2  # of a site's own, whose values make its modes
    most_copied: int = 8  # variables in one site's rows
    most_shared: int = 4  # variables whose ranges are halved; with more, none is
    propagation_rounds: int = 2
    narrow_range: float = 0.04  # as a share of the variable's value, below which sites are branched
    disagreement: float = 0.25  # of that share; copies that differ by less leave a range whole
    range_cuts: tuple[float, ...] = (0.5, 0.2, 0.05)  # tried between a value and its dearer bound
    link_step: float = 1.2  # sites that get a point's rows at once, for each site per open one
    longest_share: float = 0.7  # for the library's `longest`, if that is the whole objective
    root_share: float = 0.7  # for the first LP, whose sites start the local search
    heuristic_nodes: int = 40  # where no bound is wanted
    guess_share: float = 0.12  # for the library's solution, whose bound the tree's will pass
    search_share: float = 0.25
    gap_share: float = 0.9


@dataclass(frozen=True)
class FinishParams:
    """Branch and bound on the whole model."""

    tiny: float = 0.25  # up to this share of the size limit, the library's tree is the slower one
    tiny_iterations: int = 25  # so it gets only these
    own_methods_share: float = 0.4  # for the stages before it, if they leave rows out
    site_tree_share: float = 0.9  # the same, if they end in a tree that uses every row
    highs_share: float = 0.4  # for HiGHS's solutions, if our own tree follows
    highs_nodes: int = 50  # anywhere, where a known plan is nearly always optimal


UNITS, STAGES, ALLOCATION = UnitParams(), StageParams(), AllocationParams()
ROWS = RowParams()
SITE_TREE = SiteTreeParams()
SEARCH, MASTER, FINISH = SearchParams(), MasterParams(), FinishParams()
