"""The limits of the bubble phase along γ: its last count N̄, and where that begins and ends.

N*(γ) is a step function and not monotone. Ground states on a coarse scan are refined wherever a
step that matters lies, or could hide, between two of them.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

# A morphology and its count of bubbles.
Structure = tuple[str, int]


class Branch(NamedTuple):
    """The energy of one morphology and count, its derivative by γ, and its error."""

    energy: float
    slope: float
    error: float = 0.0


@dataclass(frozen=True)
class Sample:
    """The ground state at one γ, among its rivals. `winner` is None if no search converged.

    `contenders` are the rivals that tie with the winner, each with the grid that would decide.
    """

    gamma: float
    winner: Structure | None
    branches: Mapping[Structure, Branch]
    contenders: Mapping[Structure, int | None] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """N*, which is zero outside the bubble phase."""
        return self.winner[1] if self.winner and self.winner[0] == "bubbles" else 0

    def gap(self, structure: Structure, gamma: float) -> float:
        """How far `structure` is above the winner, extrapolated along their tangents to `gamma`."""
        assert self.winner is not None
        rival, winner = self.branches[structure], self.branches[self.winner]
        return rival.energy - winner.energy + (rival.slope - winner.slope) * (gamma - self.gamma)


class Plateau(NamedTuple):
    """Among ordered samples: the first with N̄, the last plateau's first, and its last."""

    first: int
    star: int
    last: int


def refine(
    samples: Iterable[Sample], solve: Callable[[float], Sample], precision: float
) -> list[Sample]:
    """Add samples until every step that matters is bracketed to the relative `precision`."""
    known = {sample.gamma: sample for sample in samples}
    while True:
        wanted = (g for g in _wanted(usable(known.values()), precision) if g not in known)
        if (gamma := next(wanted, None)) is None:
            return [known[gamma] for gamma in sorted(known)]
        known[gamma] = solve(gamma)


def usable(samples: Iterable[Sample]) -> list[Sample]:
    """The samples that have a winner, in order."""
    return sorted((sample for sample in samples if sample.winner), key=lambda s: s.gamma)


def last_plateau(samples: list[Sample]) -> Plateau | None:
    counts = [sample.count for sample in samples]
    if not any(counts):
        return None
    star = last = max(index for index, count in enumerate(counts) if count)
    while star and counts[star - 1] == counts[last]:
        star -= 1
    return Plateau(counts.index(counts[last]), star, last)


def _wanted(samples: list[Sample], precision: float) -> Iterator[float]:
    """Values of γ that could change the summary, from the top, since N̄ decides what matters."""
    marks = last_plateau(samples)
    if marks is None or marks.last == len(samples) - 1:
        return
    n_bar, n_max = samples[marks.last].count, max(sample.count for sample in samples)
    for index, (low, high) in reversed(list(enumerate(itertools.pairwise(samples), 1))):
        if high.gamma <= low.gamma * (1 + precision):
            continue
        hidden = [n if morphology == "bubbles" else 0 for morphology, n in _hidden(low, high)]
        between = sorted([low.count, high.count])
        if (
            index in (marks.first, marks.star, marks.last + 1)
            or (marks.star < index <= marks.last and hidden)
            or (index > marks.last and any(hidden))
            or (index < marks.first and (n_bar in hidden or between[0] < n_bar < between[1]))
            or max(hidden, default=0) > n_max
        ):
            yield from _splits(low, high, precision)


def _hidden(low: Sample, high: Sample) -> list[Structure]:
    """Rivals that win at neither end, but may between: their tangents dip below the winners'."""
    rivals = {*low.branches, *high.branches} - {low.winner, high.winner}
    return [
        structure
        for structure in sorted(rivals)
        if all(
            a.gap(structure, b.gamma) < 0
            for a, b in ((low, high), (high, low))
            if structure in a.branches
        )
    ]


def _splits(low: Sample, high: Sample, precision: float) -> Iterator[float]:
    """The best place for a new sample, then the middle, in case the search there has failed."""
    # A sample this far from an end closes the bracket on that side.
    step = 1 + 0.9 * precision
    middle = math.sqrt(low.gamma * high.gamma)
    margin = max(step, (high.gamma / low.gamma) ** 0.1)
    guess = min(max(crossing(low, high), low.gamma * margin), high.gamma / margin)
    digits = 2 - math.floor(math.log10(precision))
    for gamma in (guess if low.gamma * step**2 < high.gamma else middle, middle):
        yield float(f"{gamma:.{digits}g}")


def crossing(low: Sample, high: Sample) -> float:
    """Where the two winners' energies cross, as far as the samples tell."""
    assert low.winner and high.winner
    # The energy of the upper winner above the lower one's at both ends. An end where only one of
    # them was found takes the other end's tangents.
    ends = [(low, high.winner, 1), (high, low.winner, -1)]
    known = [end for end in ends if end[1] in end[0].branches]
    share = math.nan
    if known:
        start, stop = (
            sign * sample.gap(rival, gamma)
            for (sample, rival, sign), gamma in ((known[0], low.gamma), (known[-1], high.gamma))
        )
        share = start / (start - stop) if start != stop else math.nan
    return low.gamma + (high.gamma - low.gamma) * (share if 0 <= share <= 1 else 0.5)
