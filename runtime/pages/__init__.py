"""What every page needs from its server: users, sign-in, files and fresh state."""
