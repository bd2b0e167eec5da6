"""The method `search`: relocation and recombination of centres."""
