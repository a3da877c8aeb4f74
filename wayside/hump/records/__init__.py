"""What the hump controller shows, reports and saves."""
