"""Diagnostics, and what the console shows."""
