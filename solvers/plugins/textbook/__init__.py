"""Models that mflp did not build: facility location, recognised by its structure."""
