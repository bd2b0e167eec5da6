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
SPREADING_DESCENTS = 6  # descents that draw the centres towards overloads, and a greedy allocation
MOST_REWEIGHTING = 4  # the factor by which one such descent may raise a point's weight
