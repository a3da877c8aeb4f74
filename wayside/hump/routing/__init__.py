"""Follows the cuts, and sets the switches ahead of them."""
