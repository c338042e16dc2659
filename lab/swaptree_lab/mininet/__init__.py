"""Mininet on any topology: a plan made here, and a launcher for the Python that has Mininet."""
