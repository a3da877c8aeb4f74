"""The error that this package raises for bad input."""


class JournalError(ValueError):
    """A journal cannot be opened or read. The message names the file and the cause."""
