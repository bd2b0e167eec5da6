"""What the columns and rows of a table mean: positions, weights, names and totals."""
