"""The method `exact` for centres anywhere: a Lagrangian bound, priced over all of space."""
