"""Refuses a yard whose parts do not fit together."""
