"""Loops through host ports, over links that do not pass our hellos."""
