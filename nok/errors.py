"""The errors and warnings that nok shows to its users."""


class NokError(Exception):
    """A failure whose message is complete: the command shows it without a traceback."""


class InputError(NokError, ValueError):
    """A setting, argument or input file that cannot be used."""


class NokWarning(UserWarning):
    """The run goes on, but its result may not mean what the user expects."""
