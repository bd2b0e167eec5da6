"""Problems that count the weight within a radius: the service level, and the cover anywhere.

    plans                what given centres cost, with their best allocation
    places, moves        where a centre might go instead, and which of those moves look best
    search               the descent, and the best plan so far
    priced_share         the service level's row, relaxed around any relaxation
    at_sites, anywhere   the bounds
    feasibility          easier problems, which may show that there is no solution
    methods              `cooper`, `dca`, `search` and `exact`

docs/bound-cover.md says why the bounds hold.
"""
