"""Sets and locks routes, and drives switches and signals."""
