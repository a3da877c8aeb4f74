"""The protocol without I/O: time and bytes in, events and frames out."""
