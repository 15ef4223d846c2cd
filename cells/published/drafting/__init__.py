"""Drafting a model file for a downloaded model, by running its scripts and comparing their cells."""
