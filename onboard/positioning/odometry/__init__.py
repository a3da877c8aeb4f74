"""Speed and travel from the wheel, with slip, slide and a dead odometer recognised."""
