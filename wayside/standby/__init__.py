"""Which of two servers is in command, and the state that passes between them."""
