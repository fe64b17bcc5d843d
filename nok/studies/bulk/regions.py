"""A phase diagram from the boundaries that were located along its lines."""

import difflib
import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

# The phases along a line, each with the length that it takes up.
Line = list[tuple[str, float]]


def draw_regions(
    panel: Axes,
    winners: pd.DataFrame,
    boundaries: pd.DataFrame,
    axes: Sequence[str],
    palette: Mapping[str, str],
) -> None:
    """Dots are located boundaries. Straight edges join those of neighbouring lines."""
    x, y = axes
    start, stop = winners[x].min(), winners[x].max()
    lines = {}
    for level, rows in winners.groupby(y):
        own = boundaries[boundaries[y] == level].sort_values(x)
        phases = [*own["below"][:1], *own["above"]] or [rows["phase"].iloc[0]]
        lines[level] = list(zip(phases, np.diff([start, *own[x], stop]), strict=True))
    for levels in itertools.pairwise(lines):
        left = np.full(2, start)
        for phase, *lengths in _aligned(*(lines[level] for level in levels)):
            right = left + lengths
            panel.fill_betweenx(levels, left, right, color=palette[phase], linewidth=0.2)
            left = right
    panel.plot(boundaries[x], boundaries[y], ".", color="black", ms=2.5, mew=0, clip_on=False)
    panel.set(xlim=(start, stop), ylim=(min(lines), max(lines)))


def _aligned(one: Line, other: Line) -> Iterator[tuple[str, float, float]]:
    """The phases of two lines in one order, with no length on a line that lacks them."""
    first_names, other_names = ([phase for phase, _ in line] for line in (one, other))
    for tag, a, b, c, d in difflib.SequenceMatcher(None, first_names, other_names).get_opcodes():
        if tag == "equal":
            pairs = zip(one[a:b], other[c:d], strict=True)
            yield from ((phase, first, second) for (phase, first), (_, second) in pairs)
        else:
            yield from ((phase, length, 0.0) for phase, length in one[a:b])
            yield from ((phase, 0.0, length) for phase, length in other[c:d])
