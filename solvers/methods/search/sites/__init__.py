"""The search for centres at candidate sites."""
