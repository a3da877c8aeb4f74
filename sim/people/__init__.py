"""Simulated drivers, duty officers and ground staff."""
