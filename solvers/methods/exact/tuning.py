"""The numbers that steer `exact` for centres anywhere. No bound's validity depends on them.

dual/tuning.py explains smoothing and rounds.
"""

# Dimensions. The work of pricing grows about fivefold with each axis.
EASY_AXES = 3  # up to here, no projection is tried first
MOST_AXES = 6  # beyond these, only a projection is bounded
MOST_GENERAL_AXES = 4  # the same, under capacities and limits
MOST_AXES_OF_FEW = 6  # the same, for a dozen points that cannot be enumerated

# Seconds kept in reserve for each point: about the longest step that cannot be stopped.
STEP_SECONDS = 5e-7
GENERAL_STEP_SECONDS = 2e-5

# Enumeration.
MOST_PLACES = 12  # the work grows threefold with each; the checker takes no more
QUICK_ROUNDS = 40  # of the Lagrangian bound, which are tried first
PRICED_TOGETHER = 16  # subsets on the globe, before the partitions are tried again
WEISZFELD_STEPS = 8  # for every subset
NEWTON_STEPS = 80  # for a subset that could be in the best partition

# Better solutions from fractional ones.
DIVING_SMOOTHING = 1.5e-3  # the most smoothing at which a dive is worth its time
DONORS = 8  # solutions that are kept, to graft parts of them
PATIENCE = 8  # recombinations, after which the gap may be the incumbent's fault
CROWDED = 1500  # with more points for each centre, solutions are tried on stand-ins
STAND_INS = 200  # for each centre
MOST_TRIMS = 30  # times that one descent chooses anew whom to leave out

# A dive.
DIVE_GRAIN = 0.15  # places this near, as a share of the radius that they serve, are one
DIVE_REACH = 1.4  # no point pays more than this many times its multiplier
SETTLED = 0.9  # a place this open is simply kept
GUESSED = 0.1  # the share of the centres still to place that one step may guess
APART = 5  # in radii, between the guesses of one step
NOISE = 0.2  # in the logarithm of an opening, so that dives differ
DIVE_SMOOTHING = 1e-3  # of its own dual function
DIVE_STEPS = 50  # of L-BFGS after each guess

# Representatives of very many points, at the root.
MOST_POINTS = 400_000  # with more, a pool's pairs do not fit in its memory
QUICK_POINTS = 100_000  # up to here, pricing them all takes a few seconds
FEWEST_REPRESENTATIVES = 1500  # fewer save no time
FIRST_PER_CENTER = 100  # representatives on the coarsest level
LEVEL_ROUNDS = 60  # at one level
NEGLIGIBLE_ERROR = 0.05  # a smaller share of the gap is not worth finer representatives
LAST_SMOOTHING = 0.1  # of the gap, in the pricing that then ends the proof

# The first branches on representatives.
FEWEST_POINTS = 25_000  # with fewer, a node on the points themselves is cheap enough
PER_CENTER = 200  # representatives
LEAST_GAP = 5e-4  # a smaller one is lost in the representatives' own error
MOST_LEAVES = 32  # that are then proved on the points
MOST_MULTIPLIERS = 3_000_000  # in all the leaves, and so in the certificate
NEIGHBOURS = 8  # that give the slope of the radii at a representative
SKETCH_SHARE = 0.5  # of the rounds left; the rest are kept for the leaves on the points
LEAF_SMOOTHING = 0.1  # of the gap: down to this, rounds at a leaf pay better than a split
LEAF_ROUNDS = 2.0  # about how many of the root's rounds a leaf lasts, beside another
