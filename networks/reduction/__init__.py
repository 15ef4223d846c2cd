"""Choosing a small tree for a calibrated cell, and checking it against the full one."""
