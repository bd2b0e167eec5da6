"""Check a result against its data, sharing no code with the solvers.

Start at `claims`, which checks a record's fields. `solutions` checks its centres and allocation,
and `certificates` hands its proof to the module for that kind. docs/verify.md lists them all.
"""

from .claims import Verdict, verify

__all__ = ["Verdict", "verify"]
