"""Road networks, and the points and sites that are put on them."""
