"""What the methods for centres anywhere share: the scaled problem, starts, medians, Cooper."""
