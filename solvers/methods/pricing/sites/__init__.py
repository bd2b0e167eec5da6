"""The relaxation for centres at candidate sites. docs/bound-sites.md derives it."""
