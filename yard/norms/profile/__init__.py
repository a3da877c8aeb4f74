"""Whether a hump keeps the design runners apart, and the gradients with which it would."""
