"""Check a result against its data, sharing no code with the solvers.

`claims` checks the record's fields, `anywhere` reduces the certificate to inequalities
sup G ≤ T, and `ceiling` proves those. Read them in that order.
"""

from .claims import Verdict, verify

__all__ = ["Verdict", "verify"]
