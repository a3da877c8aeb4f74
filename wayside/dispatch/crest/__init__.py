"""The work at the crest and beyond it."""
