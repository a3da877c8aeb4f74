"""A journal as people read it: exports, and reports of a trip or a shift."""
