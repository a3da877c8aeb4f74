"""Runs the real control cores against the simulated world, in virtual time."""
