"""Which patterns to try on a sphere or in a disc: how many bodies, how many on the rim, and where."""

import itertools
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from nok.geometry.round import RoundSpace
from nok.geometry.space import Array
from nok.models.base import BaseModel
from nok.solvers.replay import Replay
from nok.solvers.search.box import rippled
from nok.solvers.search.compositions import Placings
from nok.solvers.search.motifs import Motif
from nok.solvers.search.round.bodies import RoundBodies
from nok.solvers.search.round.guides import GUIDES, Cast, bubble_cast, stretched
from nok.solvers.search.round.stripes import stripe_phases, wrapped
from nok.solvers.search.shortlist import Shortlist, Trial
from nok.solvers.starts.clusters import Composition

# As shares of the energy at stake: how far a layout may trail and still have its neighbours
# tried, and its further arrangements.
_NEIGHBOURS, _ARRANGED = 8e-3, 4e-3
_MOST_LAYOUTS = 90
_RIPPLES = 10


class Layout(NamedTuple):
    """The clusters that are whole, and those that are halves on the rim, as sorted items."""

    whole: tuple[tuple[str, int], ...]
    halves: tuple[tuple[str, int], ...]

    @classmethod
    def of(cls, whole: Composition, halves: Composition) -> "Layout":
        return cls(*(tuple(sorted((+Counter(each)).items())) for each in (whole, halves)))

    @property
    def bodies(self) -> int:
        return sum(n for _, n in (*self.whole, *self.halves))


class RoundExplorer:
    """Walks from the counts that a flat box would hold to ever lower layouts."""

    shortlist: Shortlist

    def __init__(self, model: BaseModel, space: RoundSpace, replay: Replay) -> None:
        self.model, self.space, self.replay = model, space, replay
        self.guide = GUIDES[type(model)](model, space, replay)
        self.grids, self.most = self.guide.grids, self.guide.most
        self._energies: dict[Layout, float] = {}
        self._expanded: set[Layout] = set()

    def run(self, shortlist: Shortlist, u: Array) -> Trial:
        self.shortlist, guide = shortlist, self.guide
        shortlist.screen(lambda space, _: self.model.uniform_field(space.shape, space.volume))
        for seed in guide.seeds:
            for layout in self._layouts_of(seed):
                self._try(layout)
        for motif in guide.layers:
            for phase in stripe_phases(self.space, motif):
                shortlist.screen(partial(wrapped, motif, phase))
        for motif in guide.holes:
            self._try_holes(motif)
        self._walk()
        reach = shortlist.trials[0].energy + _ARRANGED * self.grids.local_scale
        for rank, layout in enumerate(sorted(self._energies, key=self._energies.__getitem__)[:6]):
            if self._energies[layout] < reach:
                lowest = self._arrange(layout, tries=7, kept=4 if rank < 3 else 2)
                self._energies[layout] = min(self._energies[layout], lowest)
        self._walk()
        shortlist.screen(lambda space, _: space.resample(u), flow_first=True)
        # Faint patterns are sums of a few waves, which rigid bodies describe poorly.
        for _ in range(_RIPPLES if guide.ripple else 0):
            shortlist.screen(self._ripples)
        return shortlist.rank()

    def _walk(self) -> None:
        """Try the neighbours of each layout that is near the best one."""
        energies, scale = self._energies, self.grids.local_scale
        while energies and len(energies) < _MOST_LAYOUTS:
            reach = min(energies.values()) + _NEIGHBOURS * scale
            waiting = [each for each in energies if each not in self._expanded]
            layout = min(waiting, key=energies.__getitem__, default=None)
            if layout is None or not energies[layout] <= reach:
                break
            self._expanded.add(layout)
            for neighbour in self._neighbours(layout):
                self._try(neighbour)

    def _layouts_of(self, composition: Composition) -> Iterator[Layout]:
        """The clusters whole; and with a rim, as many halves on it as a lattice has along it."""
        yield Layout.of(composition, {})
        if self.space.has_rim:
            count = sum(composition.values())
            share = min(1.0, np.sqrt(2 * np.sqrt(3) * np.pi / count) / 2)
            halves = {shape: round(2 * share * n) for shape, n in composition.items()}
            yield Layout.of({k: n - halves[k] // 2 for k, n in composition.items()}, halves)

    def _neighbours(self, layout: Layout) -> Iterator[Layout]:
        whole, halves = map(Counter, map(dict, layout))
        yield from (Layout.of(each, halves) for each in self.guide.neighbours(whole))
        if not self.space.has_rim:
            return
        yield from (Layout.of(whole, each) for each in self.guide.neighbours(halves))
        # A whole cluster becomes one half or two, or the other way round.
        for shape, sign, n in itertools.product(sorted({*whole, *halves}), (1, -1), (1, 2)):
            counts = whole[shape] - sign, halves[shape] + sign * n
            if min(counts) >= 0:
                yield Layout.of({**whole, shape: counts[0]}, {**halves, shape: counts[1]})

    def _try(self, layout: Layout) -> None:
        if layout not in self._energies and 0 < layout.bodies <= self.most:
            self._energies[layout] = self._arrange(layout, tries=2, kept=1)

    def _arrange(self, layout: Layout, *, tries: int, kept: int) -> float:
        cast = self.guide.cast(dict(layout.whole), dict(layout.halves))
        on_rim = sum(n for _, n in layout.halves)
        return self._screen(cast, on_rim, tries, kept) if cast else np.inf

    def _screen(self, cast: Cast, on_rim: int, tries: int, kept: int) -> float:
        """Screen the bodies' best arrangements, and return their lowest energy."""

        def arrange(rng: np.random.Generator) -> Placings:
            bodies = RoundBodies(self.model, self.space, cast.charges, on_rim)
            # A step costs the square of the count.
            found = bodies.explore(rng, max(1, min(tries, 12_000 // bodies.count**2)))[:kept]
            excess = np.array([energy - found[0][0] for energy, _ in found])
            return Placings(np.array([bodies.places(frames) for _, frames in found]), excess)

        lowest = np.inf
        for places, excess in zip(*self.replay.step(Placings, arrange), strict=True):
            if excess < _ARRANGED * self.grids.local_scale:
                start = partial(_painted, cast, places)
                lowest = min(lowest, self.shortlist.screen(start, placed=True).energy)
        return lowest

    def _try_holes(self, motif: Motif) -> None:
        count = max(1, round(self.space.volume / motif.grid.volume))
        for n in range(max(1, count - 1), count + 2):
            for layout in self._layouts_of({"1": n}):
                profile = stretched(motif, self.space.volume / n)
                cast = bubble_cast(
                    self.model, self.space, dict(layout.whole), dict(layout.halves), profile
                )
                self._screen(cast, sum(n for _, n in layout.halves), 2, 1)

    def _ripples(self, space: RoundSpace, rng: np.random.Generator) -> Array:
        uniform = self.model.uniform_field(space.shape, space.volume)
        return rippled(uniform, self.guide.ripple, space, rng)


def _painted(cast: Cast, places: Array, space: RoundSpace, rng: np.random.Generator) -> Array:
    return cast.paint(space, places)
