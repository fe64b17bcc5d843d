"""Progress of a solve: one live line on a terminal, plain lines in a log."""

from __future__ import annotations

import math
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Self, TextIO

if TYPE_CHECKING:
    from nok.solvers.observers import Progress

TERMINAL_INTERVAL_SECONDS = 0.2
LOG_INTERVAL_SECONDS = 10.0
ERASE_LINE = "\r\x1b[K"


class ProgressLines:
    """An observer that reports to `stream`. Leaving its `with` block erases the live line."""

    def __init__(self, stream: TextIO, label: str, clock: Callable[[], float]) -> None:
        self._stream = stream
        self._label = label
        self._clock = clock
        self._live = stream.isatty()
        self._interval = TERMINAL_INTERVAL_SECONDS if self._live else LOG_INTERVAL_SECONDS
        self._start = self._due = clock()

    def __call__(self, progress: Progress) -> None:
        now = self._clock()
        if now < self._due:
            return
        self._due = now + self._interval
        line = _describe(progress, now - self._start)
        if self._label:
            line = f"{self._label}: {line}"
        if self._live:
            # A line that wraps cannot be overwritten, and its end matters most.
            self._write(ERASE_LINE + line[1 - max(shutil.get_terminal_size().columns, 2) :])
        else:
            self._write(line + "\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live:
            self._write(ERASE_LINE)

    def _write(self, text: str) -> None:
        # A full disk or a closed pipe under the log must not end the solve.
        with suppress(OSError):
            self._stream.write(text)
            self._stream.flush()


def progress_observer(
    stream: TextIO, label: str = "", *, clock: Callable[[], float] = time.monotonic
) -> ProgressLines:
    """Return an observer that reports to `stream`, with `label` in front of each line."""
    return ProgressLines(stream, label, clock)


def _describe(progress: Progress, seconds: float) -> str:
    parts = [progress.stage, f"step {progress.step}"]
    if progress.time > 0:
        parts.append(f"t = {progress.time:.6g}")
    if math.isfinite(progress.energy):
        parts.append(f"energy {progress.energy:.8g}")
    if math.isfinite(progress.residual):
        parts.append(f"residual {progress.residual:.2e}")
    return ", ".join([*parts, f"{seconds:.0f} s"])
