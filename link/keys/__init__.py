"""The locomotives' long-term keys, as files."""
