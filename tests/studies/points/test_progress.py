import io
import math
from itertools import count
from types import SimpleNamespace

from nok.studies.points.progress import ERASE_LINE, progress_observer


class Terminal(io.StringIO):
    def isatty(self):
        return True


def watch(stream, steps, label="point"):
    with progress_observer(stream, label, clock=count().__next__) as observer:
        for step in range(steps):
            observer(
                SimpleNamespace(stage="flow", step=step, residual=0.5, energy=math.nan, time=step)
            )
    return stream.getvalue()


def test_a_log_gets_a_plain_line_every_ten_seconds():
    assert watch(io.StringIO(), 15).splitlines() == [
        "point: flow, step 0, residual 5.00e-01, 1 s",
        "point: flow, step 10, t = 10, residual 5.00e-01, 11 s",
    ]


def test_a_terminal_gets_one_line_that_fits_and_is_erased(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    text = watch(Terminal(), 3, label="long" * 30)
    assert "\n" not in text and "step 2" in text
    assert [len(line) for line in text.split(ERASE_LINE)] == [0, 59, 59, 59, 0]
