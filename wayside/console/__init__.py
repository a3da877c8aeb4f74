"""The duty officer's console."""
