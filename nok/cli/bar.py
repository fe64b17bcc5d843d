"""The progress of a run: one live bar on a terminal, a few plain lines elsewhere."""

import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from nok.studies.points.progress import ERASE_LINE

WIDTH = 28
# Without a terminal, a line for each tenth of the work, or after this long.
LINE_SECONDS = 600


class Bar:
    """Counts jobs, and measures progress by their expected work, since they differ widely."""

    def __init__(self, stream: TextIO, clock: Callable[[], float] = time.monotonic) -> None:
        self._stream, self._clock, self._live = stream, clock, stream.isatty()
        self.start(0, 0.0)

    def start(self, jobs: int, work: float) -> None:
        self._jobs, self._work, self._jobs_done, self._work_done = jobs, work, 0, 0.0
        self._began = self._advanced = self._printed = self._clock()
        self._tenth = -1
        self.refresh()

    def advance(self, work: float) -> None:
        self._jobs_done += 1
        self._work_done += work
        self._advanced = self._clock()

    def write(self, text: str) -> None:
        self._put(f"{ERASE_LINE if self._live else ''}{text}\n")

    def refresh(self) -> None:
        if not self._jobs:
            return
        tenth = int(10 * self._share())
        if self._live:
            self._put(ERASE_LINE + self._line()[: shutil.get_terminal_size().columns - 1])
        elif tenth > self._tenth or self._clock() > self._printed + LINE_SECONDS:
            self._tenth, self._printed = tenth, self._clock()
            self.write(self._line())

    def close(self) -> None:
        self.refresh()
        if self._jobs and self._live:
            self._put("\n")
        self._jobs = 0

    def _share(self) -> float:
        if self._jobs_done >= self._jobs:
            return 1.0
        return self._work_done / self._work if self._work else self._jobs_done / self._jobs

    def _line(self) -> str:
        share, now = self._share(), self._clock()
        bar = ("#" * int(WIDTH * share)).ljust(WIDTH, "-")
        line = f"[{bar}] {self._jobs_done}/{self._jobs} jobs, {_duration(now - self._began)}"
        if not 0 < share < 1:
            return line
        # Count down between jobs. Once that runs out, the pace so far was too hopeful.
        end = self._began + (self._advanced - self._began) / share
        left = end - now if end > now else (now - self._began) * (1 / share - 1)
        return f"{line}, about {_duration(left)} left"

    def _put(self, text: str) -> None:
        # A closed terminal must not end the run.
        with suppress(OSError):
            self._stream.write(text)
            self._stream.flush()


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
    )
