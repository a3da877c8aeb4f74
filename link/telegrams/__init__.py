"""What the wayside and a locomotive tell each other."""
