"""Descents for centres anywhere, under capacities and distance limits."""
