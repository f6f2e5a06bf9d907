"""The error for anything a user can correct."""


class InputError(ValueError):
    """Bad input or configuration. The message names the cause and the remedy."""
