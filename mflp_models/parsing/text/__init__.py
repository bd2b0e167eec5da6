"""Text tables: their encoding, separator, header and footer."""
