"""The onboard computer as a service: its settings, equipment, link and journal."""
