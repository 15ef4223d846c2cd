"""Drafting a model file from a downloaded model, by reading its code and never running it."""
