"""Tables of distances, and the points and sites that are matched to them."""
