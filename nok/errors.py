"""The errors and warnings that nok shows to its users."""

import sys
import warnings


class NokError(Exception):
    """A failure whose message is complete: the command shows it without a traceback."""


class InputError(NokError, ValueError):
    """A setting, argument or input file that cannot be used."""


class NokWarning(UserWarning):
    """The run goes on, but its result may not mean what the user expects."""


def show_warnings_plainly() -> None:
    """Print nok's warnings without Python's file name and source line."""
    show = warnings.showwarning

    def plainly(message, category, *place):  # type: ignore[no-untyped-def]
        if issubclass(category, NokWarning):
            print(f"warning: {message}", file=sys.stderr)
        else:
            show(message, category, *place)

    warnings.showwarning = plainly
