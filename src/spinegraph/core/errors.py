"""The one error that users see."""


class SpinegraphError(Exception):
    """Input that we cannot use. The message names the cause and the remedy."""
