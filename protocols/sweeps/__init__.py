"""Sweeps: a function or a protocol at every point of a grid, side by side, and with resuming."""
