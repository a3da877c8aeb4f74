"""Reads users' text, tables and settings, and writes files whole. It holds the one error for bad input."""
