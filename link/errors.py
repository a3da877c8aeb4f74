"""The error that this package raises for bad input."""


class LinkSetupError(ValueError):
    """A key file or a link setting cannot be used. The message names the place and the cause."""
