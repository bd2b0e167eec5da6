"""The method `exact`: a solution from `search`, and a tree that bounds the optimum."""
