"""The proof for centres anywhere, without constraints."""
