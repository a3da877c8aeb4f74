"""The one error for bad input."""


class InputError(ValueError):
    """A file, option or value that a user gave cannot be used. The message names the place and the cause."""
