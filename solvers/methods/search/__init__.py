"""The method `search` for centres anywhere: relocation and recombination of centres."""
