"""The numbers that steer the ascent and the tree. No bound's validity depends on them.

They were tuned on uniform, clustered, gridded and public instances. The *smoothing* is about the
share of the cost that the smoothed dual function gives away. The *temperature* is the same for
one centre, as a cost.
"""

# The ascent.
MEMORY = 8  # curvature pairs that L-BFGS keeps
PAIRS_PER_CALL = 40_000_000  # column-point pairs visited between looks at the clock
ROUND_STEPS = 80  # of L-BFGS in a round
PROBE_STEPS = 20  # of L-BFGS for one child, in strong branching
PROBE_STRIDE = 4  # widens a probe's trust box, which must do for several rounds

# The smoothing.
FIRST_SMOOTHING = 0.02  # at the root
COOLING = 0.6  # its factor after a round that converged
EASY_GAP = 0.35  # a gap below this multiple of the smoothing is due to smoothing alone

# The pool.
SURPRISE = 2  # temperatures: a round has not converged if a new column is this much better
DROP = 25  # temperatures: a column this far from opening leaves the pool
CYCLING_ROUNDS = 3  # at a node, after which a round that gains nothing may enlarge the pool

# The tree.
SMALLEST_GAP = 1e-8  # rounding allowances leave nothing to gain below this
NODE_SMOOTHING, ROOT_SMOOTHING = (
    0.5,
    0.2,
)  # of the gap: the most smoothing at a split
MOST_ROUNDS = 400  # at one node
ROUGH, ROUGH_ROUNDS = 3e-3, 40  # the smoothing and the rounds at which a rough root ends
DEEPEST = 100  # branches above a node

# Knapsacks.
NEWTON_STEPS = 60  # for the price of a unit of load
LOAD_TOLERANCE = 1e-7  # the share of the capacity by which that price may miss it
MOST_NODES = 3000  # of one 0-1 search; after that, the fractional knapsack is the gain
SHAKES = 3  # further pricings, at multipliers nearby, which only feed the pool
SHAKE = 0.3  # their change of each multiplier, times the square root of the smoothing
