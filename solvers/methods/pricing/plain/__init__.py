"""The relaxation for centres anywhere, without constraints. docs/bound.md derives it."""
