"""The relaxation for centres of several types. docs/bound-capacities.md derives it."""
