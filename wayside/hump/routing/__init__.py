"""Decides which track each cut may go to, and sets the switches ahead of it."""
