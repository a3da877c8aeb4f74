"""Follows each cut by the axle counters and the radars, from the head of the train to its bowl track."""
