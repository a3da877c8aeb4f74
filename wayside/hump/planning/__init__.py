"""Chooses the humping speed for each cut."""
