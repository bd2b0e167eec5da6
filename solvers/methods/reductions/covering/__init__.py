"""The longest trip and the fewest centres. Both ask: can k centres serve all within a reach?

    methods.py        `exact`, `search` and `cooper`
    narrowing.py      the order in which values are asked about
    bracket.py        the best solution and bound, and what a value asks under each objective
    by_witnesses.py   the answer where each point goes to its nearest centre, from
      witnesses.py      the points that decide it,
      ground.py         the places that cover them (at_sites.py, anywhere.py), and
      set_cover.py      a search for covers; cover_bound.py proves that there is none
    restated.py       the answer with limits on load or a least share, from the other objectives
    unlisted.py       bounds from them too, where groups of witnesses cannot be listed
    grading.py        the best allocation to a start
    ties.py           the last descent of the total distance

docs/bound-longest.md says why the bounds hold.
"""
