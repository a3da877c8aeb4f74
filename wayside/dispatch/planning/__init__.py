"""Chooses the next train, and plans trips."""
