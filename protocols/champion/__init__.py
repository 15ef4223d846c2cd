"""Champion et al. 2021: oscillatory storage."""
