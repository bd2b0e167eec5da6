"""The table of methods, and a folder for each family of them."""
