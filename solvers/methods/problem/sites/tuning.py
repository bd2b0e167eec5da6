"""The numbers that steer the methods at sites. No bound or verdict depends on any of them."""

# Memory, in pairs of a point and a site
PAIRS_AT_ONCE = 2_000_000  # in one temporary array
MOST_STORED_PAIRS = 8_000_000  # distances on the globe or in many dimensions are stored up to here
MOST_LISTED_PAIRS = 12_000_000  # in one list of sites' points, at 12 bytes each
MOST_ALLOCATED_PAIRS = 6_000_000  # in the dense table of one allocation under capacities

# The clock
PAIRS_PER_CALL = 20_000_000  # about the most that a kernel visits between looks at it

# Seeding
SEEDING_MISSES = 10  # with a free number of centres, it ends after so many sites that do not pay
