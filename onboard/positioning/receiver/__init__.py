"""Input from a GNSS receiver that speaks NMEA 0183."""
