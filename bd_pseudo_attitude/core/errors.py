"""The package's exceptions, and text that is safe to show."""


def printable(text: str) -> str:
    """Return text with its control characters escaped, so that what a file holds cannot steer a terminal."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


class AttitudeError(Exception):
    """Bad input or set-up. The message is one line that names the cause, fit to show to a user."""

    def __str__(self) -> str:
        return printable(" ".join(super().__str__().splitlines()))


class SettingsError(AttitudeError, ValueError):
    """A setting has a value that it may not have."""


class SampleError(AttitudeError, TypeError):
    """Something is given as a sample that is of no known kind."""
