"""The errors and warnings that users see. Each message names the cause and the remedy."""

import warnings


class PiezosenseError(Exception):
    """A failure that is not the input's fault, such as a lost board. Exit status 1."""


class InputError(PiezosenseError, ValueError):
    """Bad input or usage. Exit status 2."""


class PiezosenseWarning(UserWarning):
    """Something doubtful that does not stop the work."""


def warn(message: str) -> None:
    """Raise a `PiezosenseWarning`; the command line prints it as one line on stderr."""
    warnings.warn(message, PiezosenseWarning, stacklevel=3)
