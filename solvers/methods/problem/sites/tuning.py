"""The numbers that steer the methods at sites. No bound or verdict depends on any of them."""

# Memory, in pairs of a point and a site
PAIRS_AT_ONCE = 2_000_000  # in one temporary array
MOST_STORED_PAIRS = 8_000_000  # distances on the globe or in many dimensions are stored up to here
MOST_LISTED_PAIRS = 12_000_000  # in one list of sites' points, at 12 bytes each

# The clock
PAIRS_PER_CALL = 20_000_000  # about the most that a kernel visits between looks at it

# Seeding
SEEDING_MISSES = 10  # with a free number of centres, it ends after so many sites that do not pay

# The first plan
COVERING_DESCENTS = 2000  # at the most, to find sites that reach every point
QUICKLY_ALLOCATED_PAIRS = 1_000_000  # points × centres, beyond which cheaper steps come first:
SPREADING_DESCENTS = 24  # descents that draw the centres towards overloads, and a greedy allocation
MOST_REWEIGHTING = 4  # the factor by which one such descent may raise a point's weight

# `search`
DETOUR = 0.03  # in one centre's share of the cost: how much dearer a plan a walk may move on to
MANY_CENTERS = 40  # with more, an undivided plan is improved one region at a time
REGION_CENTERS, REGION_SITES, REGION_STEPS = 10, 400, 15  # of one such region

# `exact`: the pool of sites. Margins are in temperatures of the smoothing.
ADMISSION_MARGIN = 5  # a site this near to opening may join the pool
OVERLOOKED_GAIN = 0.6  # for each centre: what the pool of a converged round may have missed
MOST_KNAPSACK_POINTS = 5000  # with more, 0-1 knapsacks are too slow
LARGEST_CLUSTER = 60  # with more points for each centre, they prove little that fractions do not

# `exact`: branching
SUPPORT = 0.01  # a site less open than this is not part of the fractional solution
FRACTIONAL = 0.03  # a count nearer than this to a whole number is whole
BRANCHING_CANDIDATES = 24  # the most fractional sites or points, around which branches are tried
LIKENESS = (0.9, 0.7, 0.5)  # the least cosine between the profits of two sites of one branch
WORTH_FIXING = 0.15  # the share of the live sites that a fixing must close, since it adds a leaf

# `exact`: solutions from the fractional one
FIRST_STEPS = 5  # of `search` before the bound, whose roundings repair most of what it misses
OVERLAP = 0.35  # rounding passes over a site if those before it attract this share of its profit
FULLY_OPEN = 0.98  # a site this open is always kept
RANDOM_ROUNDINGS = 3  # with perturbed openings, each time that the tree asks for more effort
FEWEST_TO_CROSS = 12  # with fewer centres, two choices of sites seldom differ in separate regions
MOST_MIP_PAIRS, MIP_NODES = 6_000, 30  # for HiGHS on the fractional solution's pairs
SUBTREE_CENTERS, SUBTREE_POINTS, SUBTREE_SITES = 22, 450, 600  # about the most in a region's tree
SUBTREE_ROUNDS = 40
SUBTREE_PATIENCE = 3  # the visits to each centre, without a gain, after which branching goes on

# `exact`: deciding whether any solution exists
COVERING_ROUNDS = 600  # of the tree, before HiGHS is asked
MOST_COVERING_PAIRS = 300_000  # with more, HiGHS is not asked, since it takes 2 kB for each
CONFIRMING_NODES = 20_000  # of the safe search that confirms its "infeasible"

# Annealing, for maximal covering. Heats are shares of the total weight divided by k.
HOTTEST, COLDEST = 0.04, 0.003
NEARLY_COVERED = 0.01  # with a smaller share of the weight uncovered, the heats fall too
COOLEST_START = 0.4  # a run starts at a random heat, from this share of the hottest up
TEMPERATURES = 30  # at least, in one run
MOVES_PER_CENTER, MOVES_PER_SITE = 40_000, 20  # tried for each centre in a run: the lesser counts
WHOLE_ANNEALINGS = 5  # the first steps, which move every centre; the last is twice the usual length
ANNEALED_CENTERS = (8, 40)  # the fewest and most in the region of a later step
MOST_REGION_HOPS = 12  # in looking for them
SIMILAR_SITES = 20  # to which a centre may move
FAR_MOVES = 0.1  # the share of moves that go to an uncovered point instead
MOST_OVERLAP_PAIRS = 300_000_000  # visited in finding the similar sites
TIE_BREAKING_ROUNDS = 10  # of the last descent, which shortens the trips of a cover

# `exact`: undivided service with opening costs
DOUBTFUL_SITES = 60  # in the first choice of sets; the rest stay as the bound has them
RELATED_OPEN, RELATED_CLOSED = 7, 12  # in doubt in each later choice
CHOOSING_PATIENCE = 4  # such choices without a gain, besides one for every two centres
MOST_CUTS = 500
BEAM_WIDTH = 10_000  # the sets that are listed
CUT_SHIFTS = (0, -0.6, -0.3, -0.1, 0.1, 0.3, 1)  # of all multipliers, in typical prices of load
SETS_TRIED = 300  # at the most, of one such list
FIRST_PACKINGS, MOST_PACKINGS = 4, 24  # of the best set, each time that the tree asks for effort
PACKING_EFFORT = 100  # of one such search for an undivided allocation
