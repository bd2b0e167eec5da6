"""The table that every input becomes, and the reading of its cells as numbers or positions."""
