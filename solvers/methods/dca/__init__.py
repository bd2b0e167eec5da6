"""The DC algorithms of the paper, to be read beside it.

    Algorithms 1 and 2          general.py
    Examples 3.3 and 3.4        examples.py
    Proposition 4.1             smoothing.py
    P(x; B) and P(x; Δ)         projections.py
    Problem (4.5)               objective.py
    Theorems 4.2 and 4.3        constants.py
    Algorithm 3                 algorithm3.py, with its step in algorithm3_step.py

The method `dca` is in tuned.py. Its step is written out in dense.py, and made fast in
heuristics/weiszfeld.py. Under capacities or a distance limit it is in priced.py.
"""
