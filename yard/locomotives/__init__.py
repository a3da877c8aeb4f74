"""Locomotive types, as data files."""
