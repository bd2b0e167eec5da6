"""Check a result against its data, sharing no code with the solvers.

`claims` checks the record's fields, `proof` reduces the certificate to inequalities
sup G ≤ T, and `cells` proves those. Read them in that order.
"""

from .claims import Verdict, verify

__all__ = ["Verdict", "verify"]
