"""The search for centres anywhere, without constraints."""
