"""What the server keeps across a restart, and hands to its standby."""
