"""What can go wrong with a user's texts."""


class TextError(ValueError):
    """One text file cannot be read. The message gives the cause; the caller names the file."""
