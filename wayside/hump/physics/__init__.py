"""What the controller believes about the hump, and about how cuts roll down it."""
