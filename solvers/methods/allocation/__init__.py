"""Who is served from where, given the centres. Only the last five files know an instance.

    shares.py           an allocation
    transport.py        split service: the transportation problem, by the paths of paths.py
    greedy.py           allocations that aim to fit first
    service.py          undivided service, by the moves of packing.py and by HiGHS
    serving.py          either, while only so much weight may stay uncovered
    partitions.py       the cheapest of all partitions of a few points
    dealing.py          whether a few undivided points fit at all, by trying every way
    sparse.py           a good allocation on a sparse table too large to write out
    grading.py          the best allocation of an instance to given centres, and its prices
    infeasibility.py    instances that evidently have no solution
    reach.py            those among them whose points the centres cannot all reach
    least_loads.py      those whose centres cannot all get their least loads
    wording.py          phrases for the reasons

Throughout, `costs[j, i]` is the cost of serving all of point j from centre i, and is infinite
where that is forbidden. It includes what the point's weight pays at the centre itself, such as the
inbound leg. `min_loads` are what the centres must carry at least, or None if that is nothing.
"""
