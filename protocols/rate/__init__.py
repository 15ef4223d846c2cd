"""Experiments on the dissertation's rate models."""
