"""What moves the locomotive when no driver does: the pilot, the governor and what they learn."""
