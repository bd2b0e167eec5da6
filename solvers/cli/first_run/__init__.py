"""Shorten the first run: compile on two cores, or beforehand."""
