"""The recognition memory of Wu et al. 2019."""
