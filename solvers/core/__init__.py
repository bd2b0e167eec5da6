"""What every method works with: options, the clock, kernels, HiGHS, and what it hands back."""
