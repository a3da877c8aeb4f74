"""The hump's constants: one record for each controller. A name ends in its unit; a share or a count has none."""
