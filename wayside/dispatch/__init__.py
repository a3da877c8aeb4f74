"""Sequences the work of every locomotive."""
