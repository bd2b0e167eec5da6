"""Nesterov's smoothing of a distance (Proposition 4.1)."""

import numpy as np

from mflp_models.geometry import Floats


def huber(r: Floats, mu: float) -> Floats:
    """Return f_μ at the distances r = ‖x − a‖.

    The paper writes r²/2μ − (μ/2) d((x − a)/μ; 𝔹)². With d = max(r/μ − 1, 0) that is r²/2μ for
    r < μ and r − μ/2 beyond, a form that subtracts no huge terms as μ → 0.
    """
    near = np.minimum(r, mu)
    return near * (near / mu) / 2 + (r - near)
