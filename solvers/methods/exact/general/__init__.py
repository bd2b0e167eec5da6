"""The proof for centres anywhere, under capacities and distance limits."""
