"""Turns maps into yard files."""
