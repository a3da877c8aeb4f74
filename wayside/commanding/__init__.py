"""Carries out commands, or refuses them with a reason."""
