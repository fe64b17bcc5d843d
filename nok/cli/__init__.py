"""The `nok` command. Each subcommand imports what it needs only when it runs."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence

from nok.cli.parser import build_parser
from nok.config.methods import load
from nok.errors import NokError, show_warnings_plainly

INTERRUPTED = 130


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    options = build_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            show_warnings_plainly()
            return int(load(options.call)(options) or 0)
    except NokError as error:
        print(f"error: {error}", file=sys.stderr)
    except MemoryError:
        print("error: out of memory; use a coarser grid or ask for more.", file=sys.stderr)
    except KeyboardInterrupt:
        return INTERRUPTED
    return 1


def main() -> None:
    # Collecting during the imports and tearing the interpreter down would together add several
    # tenths of a second to a job of a few seconds. Every file is closed by the time `run` returns.
    gc.set_threshold(200_000)
    try:
        status = run()
        sys.stdout.flush()
        sys.stderr.flush()
    except BrokenPipeError:
        status = 1
    os._exit(status)
