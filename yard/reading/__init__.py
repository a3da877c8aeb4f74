"""Reads the files that users give: bytes, text, tables and settings."""
