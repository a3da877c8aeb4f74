"""Measures the link on real sockets."""
