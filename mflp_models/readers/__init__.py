"""Build an `Instance` from files, bundled instances, data frames and graphs."""

from .api import read_centers, read_instance

__all__ = ["read_centers", "read_instance"]
