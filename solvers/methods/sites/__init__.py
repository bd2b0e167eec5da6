"""Centres at candidate sites."""
