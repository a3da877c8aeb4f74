"""Driving (ATO): what moves the locomotive when no driver does, and what is learnt for that."""
