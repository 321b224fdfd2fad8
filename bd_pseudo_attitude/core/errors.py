"""The package's exceptions."""


class AttitudeError(Exception):
    """Bad input or set-up. The message is one line that names the cause, fit to show to a user."""


class SettingsError(AttitudeError, ValueError):
    """A setting has a value that it may not have."""
