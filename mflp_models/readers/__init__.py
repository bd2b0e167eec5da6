"""Read points from files, bundled instances, data frames and graphs.

`sources` turns any input into a `Table`, `columns` decides what each column means, and `places`
turns those columns into checked numbers.
"""

from .api import read_centers, read_instance

__all__ = ["read_centers", "read_instance"]
