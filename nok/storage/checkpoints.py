"""Saving a running solve, so that a killed job goes on where it stopped."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nok.errors import NokError
from nok.storage.atomic import atomic_write, remove_leftovers

if TYPE_CHECKING:
    from nok.solvers.observers import Progress

KEY_ENTRY = "__key__"
STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class Interrupted(NokError):
    """The solve was asked to stop, and did so after saving its state."""


def _to_stderr(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Checkpoints:
    """An observer that saves the solver's state to `path` every `interval` seconds.

    `key` identifies the settings, and a file saved under another key is never resumed.
    Inside a `with` block, SIGTERM, SIGHUP or Ctrl-C saves at the solver's next step and raises
    `Interrupted`:

        with Checkpoints(path, key) as checkpoints:
            state = nok.flow(model, observers=[checkpoints], resume=checkpoints.load())
            save(state)
        checkpoints.clear()
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        key: str,
        interval: float = 60.0,
        report: Callable[[str], None] = _to_stderr,
    ) -> None:
        self.path = Path(path)
        self.key = key
        self.interval = interval
        self._report = report
        self._due = time.monotonic() + interval
        self._stop: signal.Signals | None = None
        self._handlers: dict[signal.Signals, Any] = {}

    def load(self) -> dict[str, np.ndarray] | None:
        """Return the saved state, or None when the solve must start afresh."""
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                state = {name: archive[name] for name in archive.files}
            key = str(state.pop(KEY_ENTRY))
            names = state.pop(f"{KEY_ENTRY}names").tolist()
        except FileNotFoundError:
            return None
        # Damage surfaces as nearly any exception, depending on the byte it hits.
        except Exception:  # noqa: BLE001
            self._set_aside("damaged", "is damaged")
            return None
        if sorted(state) != names:
            self._set_aside("damaged", "is damaged")
            return None
        if key != self.key:
            self._set_aside("foreign", "belongs to other settings")
            return None
        self._report(f"Resuming from the checkpoint {self.path}.")
        return state

    def save(self, state: dict[str, np.ndarray]) -> None:
        """Replace the checkpoint. If this fails, the earlier one is intact."""
        # The archive's checksums cover its arrays but not its index, hence the list of names.
        entries: dict[str, Any] = {KEY_ENTRY: self.key, f"{KEY_ENTRY}names": sorted(state), **state}
        with atomic_write(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, **entries)

    def clear(self) -> None:
        """Delete the checkpoint, once the result is safely written."""
        self.path.unlink(missing_ok=True)
        remove_leftovers(self.path)

    def __call__(self, progress: Progress) -> None:
        stop = self._stop
        if stop is None and time.monotonic() < self._due:
            return
        try:
            self.save(progress.checkpoint())
        except NokError as error:
            if stop is not None:
                raise Interrupted(f"Stopped by {stop.name}. {error}") from error
            self._report(f"Going on without a new checkpoint. {error}")
        if stop is not None:
            raise Interrupted(
                f"Stopped by {stop.name} at step {progress.step}. The state is saved in "
                f"{self.path}; run the same command to go on."
            )
        self._due = time.monotonic() + self.interval

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._handlers = {
                number: signal.signal(number, self._request_stop)
                for number in STOP_SIGNALS
                if signal.getsignal(number) is not signal.SIG_IGN
            }
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self._handlers = {}

    def _request_stop(self, number: int, frame: FrameType | None) -> None:
        # A second Ctrl-C means "now". Schedulers repeat SIGTERM without meaning that.
        if number == self._stop == signal.SIGINT:
            raise KeyboardInterrupt
        # The signal can land in the middle of a step, when the solver's arrays are inconsistent.
        self._stop = signal.Signals(number)

    def _set_aside(self, label: str, cause: str) -> None:
        aside = self.path.with_name(f"{self.path.name}.{label}")
        self.path.replace(aside)
        self._report(f"The checkpoint {self.path} {cause}. Set aside as {aside}; starting afresh.")
