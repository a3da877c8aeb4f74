"""Wagons, cuts and the sorting lists that name them."""
