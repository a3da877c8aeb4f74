"""Runs the locator over recorded GNSS and odometer logs."""
