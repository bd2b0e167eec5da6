"""Write a result to a folder: its record, its tables, its map layer and its report."""

from .folder import save

__all__ = ["save"]
