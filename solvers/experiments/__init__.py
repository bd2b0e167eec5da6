"""Several runs at once: comparisons and sweeps, and their stored documents."""
