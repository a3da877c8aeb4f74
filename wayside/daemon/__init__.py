"""The wayside server as a service: its settings, field interface, link, journal and planning exchange."""
