"""Descents to a local optimum: first centres, medians, and Cooper's alternation."""
