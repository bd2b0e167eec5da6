"""The method `exact` under capacities and distance limits. docs/bound-capacities.md derives it."""
