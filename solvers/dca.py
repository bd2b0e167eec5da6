"""Algorithms 1 and 2 of the paper, for any difference of convex functions.

The code of all three algorithms is in `methods/dca/`.
"""

from .methods.dca.general import dca1, dca2

__all__ = ["dca1", "dca2"]
