"""Errors that a user can fix. The command line prints them without a traceback."""


class StrengthdbError(Exception):
    """The message names the place and the cause."""


class StaleCorrectionError(StrengthdbError):
    """A descriptor corrects a value that its file no longer holds. This fails the whole run."""


class StrengthdbWarning(UserWarning):
    """From the Python interface: an assumption, a warning, or a row that was left out."""
