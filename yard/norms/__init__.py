"""The safety norms of a yard, as calculations that an engineer can check."""
