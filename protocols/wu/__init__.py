"""Wu et al. 2019: online recognition memory."""
