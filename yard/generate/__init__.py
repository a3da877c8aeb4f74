"""Generates a full-size hump yard from a few parameters."""
