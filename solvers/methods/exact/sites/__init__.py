"""The proof for centres at candidate sites."""
