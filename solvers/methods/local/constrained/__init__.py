"""Centres anywhere under capacities and distance limits: what their heuristics share.

problem.py      the problem, its parts and its coarser stand-ins
placement.py    centres with their allocation, and the way back to the input's units
medians.py      the best place for each centre, given its points
cooper.py       the descent, and the method `cooper`
"""
