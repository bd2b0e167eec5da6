"""Join the points, the sites, the existing centres and the distances into `Instance`'s arguments.

`resolving` is the way in. The other modules each settle one part of a `Draft`.
"""
