"""Many seeded runs, and their distributions."""
