"""One reader for each file format or object in memory. `sources` chooses among them."""
