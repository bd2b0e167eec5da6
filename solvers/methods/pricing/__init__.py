"""The Lagrangian relaxations, each of which finds the highest gain that a centre can have."""
