"""Vehicles on the track: the truth that control code never sees."""
