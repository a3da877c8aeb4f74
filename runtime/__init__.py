"""What both daemons run on: the cycle, logs, health, metrics and the web server."""
