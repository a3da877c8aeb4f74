"""Works the retarders."""
