"""Fault injection for the link: in virtual time for tests, and on real traffic through a proxy."""
