"""Events, alarms, diagnostics, and what the console shows."""
