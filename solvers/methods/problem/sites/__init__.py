"""A problem with candidate sites, and the pairs of a point and a site from any source.

trips.py        what a trip costs, and the scan that lists a site's cheap points
blocks.py       boxes around neighbouring points, which let a scan pass over most of them
coordinates.py  pairs that are measured when they are needed
dense.py        a table of all pairs
sparse.py       a table of only the pairs that can serve
costs.py        the questions that a kernel may ask of any of those three
nearby.py       an instance's pairs within a distance, for restating it
problem.py      the sites' and the points' other data
scans.py        those questions for many sites at once
tuning.py       the numbers that steer the methods at sites
"""
