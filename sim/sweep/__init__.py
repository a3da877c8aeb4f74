"""Tries every row of the catalogue at every stage of the work, and reports what became of each."""
