"""Judges a run from the truth. Nothing here is shared with the protection that it judges."""
