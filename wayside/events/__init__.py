"""The log of events and alarms, and the words of every code."""
