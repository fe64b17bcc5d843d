"""How a running solver reports to whatever watches it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nok.geometry.grid import Array

Checkpoint = dict[str, Array]


@dataclass(frozen=True)
class Progress:
    """Where a solver stands. Values that it does not have at hand are NaN.

    `checkpoint()`, called before the observer returns, gives the arrays that the same call needs
    as `resume=` to go on from here.
    """

    stage: str
    step: int
    residual: float = math.nan
    energy: float = math.nan
    time: float = math.nan
    checkpoint: Callable[[], Checkpoint] = dict


# Called at every step, so it must be cheap. It stops the run by raising.
Observer = Callable[[Progress], object]


def notify(observers: Sequence[Observer], progress: Progress) -> None:
    for observer in observers:
        observer(progress)
