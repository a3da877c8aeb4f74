"""Whether wagons that start to roll by themselves reach the station, and what then stops them."""
