"""Morita 2008: a ring with compartmentalised dendrites."""
