"""The numbers that steer pricing for centres anywhere. No bound's validity depends on them.

dual/tuning.py explains smoothing and temperature. A place's *rise* is its gain less the highest
gain in the pool. Allowances for rounding stand beside the arithmetic that needs them.
"""

# The search over cells.
WORK_PER_CALL = 4_000_000  # point visits in one kernel call: some hundredths of a second
PLANAR_SPEED = 5  # how much faster a point is visited in the plane
DEEPEST = 256  # cells on a kernel's stack
MOST_FINDS = 4000  # places that one call returns
KEPT_FINDS = 200_000  # the highest places that a whole search keeps
PRICING_TOLERANCE = 0.4  # temperatures by which a ceiling may exceed the highest gain
RISE_SHARE = 0.5  # of a cell's rise: how near its bound must be to its gain
IGNORED_RISE = 0.25  # cells are not searched below this share of the highest rise found
SMALLEST_CELL = 1e-13  # a smaller cell is not cut, and its bound counts as it is

# Local pricing.
CLIMBING_AXES = 3  # from here, global pricing waits until local pricing finds little
CLIMB_STEPS = 12  # of Weiszfeld's, from each start
CLIMB_VISITS_PER_CALL = 20_000_000  # of points, between looks at the clock

# The pool.
BLOCK = 32  # consecutive points that share a bounding box, to be skipped together
BLOCKS_TOGETHER = 16  # blocks that share a larger bounding box
MOST_PAIRS = 24_000_000  # of a place and a point, and as many ranges: 480 MB
PAIRS_PER_CALL = 200_000_000  # listed between looks at the clock, at the most
THINNED_TOGETHER = 15_000  # places; thinning takes quadratic time
SPACING = 3  # in cells, between the places that one round admits
NEGLIGIBLE = 18  # temperatures: a column this far below its type's best holds no centre

# Cuts on triples. They weigh little in large clusters, and with few centres the tree is small.
MOST_PER_CENTER, FEWEST_CENTERS = 50, 40  # points for each centre, and new centres
MOST_PER_CENTER_AT_POWER = 100  # the same under a power, where the tree gains less than cuts do
CUTTING_SMOOTHING = 5e-4  # with more, the fractional solution is too vague to cut off
CUT_STRIDE = 3  # widens the trust box of a new cut's variables, which have far to go
SOFTNESS = 0.4  # a triple's temperature, in half-widths of a hinge
SERVERS = 8  # the most groups of places that are taken to serve a point
FAINT_OPENING = 0.03  # a group that is less open is ignored
LEAST_EXCESS = 0.05  # in centres, by which a cut must be broken
PARTNERS = 3  # the triples of classes that each class of points proposes
MOST_CLASSES = 6000  # the largest are kept
PASSES = 6  # the most cuts on one triple of classes

# Branching on boxes. Places within a grain, as a share of the radius that they serve, are a group.
GRAINS = (0.25, 0.05, 0.005, 0.0)  # each is tried only if the coarser ones give no split
LARGEST_BOX = 12  # in groups of places
WIDE_MARGIN = 0.5  # in radii: a place this far from a box's side cannot slip across
DISTINCT = 0.3  # in centres: how much of the fractional groups two splits must divide differently

# Branching with types of centre. Gaps are far wider here, so nodes are solved more roughly.
BRANCHING_SHARE = 0.25  # of a node's gap: what smoothing may hide when it is split
RESTART_SHARE = 0.3  # of a node's gap: the smoothing that its children start with
USEFUL_RISE = 2  # times a node's gap: the most that a split is believed to add to the bound
LEAST_OPENING = 2e-3  # a smaller fraction of a centre is put down to smoothing
SMEARED = (0.02,)  # a grain for a centre that serves distant overflow from two near places
POINTS_TRIED = 30  # as candidates for a branch on a point
POINT_RISE = 0.1  # a guess at what moving a whole point costs, as a share of its multiplier
LEAST_PART = 5e-4  # of a point: a smaller one is put down to smoothing

# Least loads and further loads.
SHORTFALL_PRICE = 1e4  # times the most that a solution costs, for a point's load that is missing
SEGMENT_WIDTH = 0.2  # of the points' mean: the half-widths of all rows' hinges together

# 0-1 knapsacks.
MOST_PACKED_POINTS = 1000  # with more, they take too long
LARGEST_CLUSTER = 25  # with more points for each centre, sharing a few of them gains little
ADMITTED = 10  # temperatures: a new set this far below the best gain still joins the pool

# Projections.
SVD_WORK = 5e8  # operations, which limit the rows that choose the axes
