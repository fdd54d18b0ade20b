"""What can go wrong with a user's scans, models and engines."""


class ScanError(ValueError):
    """One scan cannot be read. The message gives the cause; the caller names the file."""


class SetupError(ValueError):
    """A model, engine or device is missing or unusable, so no page can be read."""
