"""The one error that users see."""


class GlyphmillError(ValueError):
    """Bad input or an unusable set-up. The message names the file and the cause."""
