"""Federer and Zylberberg 2018: a self-organising network."""
