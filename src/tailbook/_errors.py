"""The one error that tailbook raises for input it cannot use."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""

    __module__ = "tailbook"
