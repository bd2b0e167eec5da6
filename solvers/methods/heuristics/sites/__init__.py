"""Descents for centres at candidate sites."""
