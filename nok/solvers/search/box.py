"""Which counts and arrangements of bubbles to try in a periodic box, and when to stop."""

from functools import partial
from typing import NamedTuple

import numpy as np

from nok.geometry.bravais import lattice_sites
from nok.geometry.grid import Grid
from nok.geometry.space import Array, Space
from nok.models.binary import Model
from nok.solvers.replay import Replay
from nok.solvers.search.alignment import aligned_copies
from nok.solvers.search.motifs import Motif
from nok.solvers.search.particles import Particles
from nok.solvers.search.shortlist import Branch, Proposal, Shortlist, Trial
from nok.solvers.search.sizes import SizeScan
from nok.solvers.starts.named import Profile, filtered_noise, place_bubbles, sharp_profile

# A start is screened if its estimate is within this share of the energy scale of the runner-up.
MARGIN = 3e-3
_MOTIF_ERROR = 3e-5
_ARRANGEMENTS = 5
_RIPPLES = 8


class Arrangements(NamedTuple):
    """Sites for one count, lowest first, each with its energy above a reference lattice's."""

    excess: Array
    sites: Array
    lattice_excess: Array


class BoxExplorer:
    """Proposes starts to a shortlist until the best count has worse ones on both sides."""

    shortlist: Shortlist

    def __init__(self, model: Model, box: Grid, replay: Replay) -> None:
        self.model, self.box, self.replay = model, box, replay
        self.sizes = SizeScan(model, box, replay)
        self.grids, self.most = self.sizes.grids, self.sizes.most
        self._sites: dict[int, list[Array]] = {}
        self._waiting: dict[int, list[tuple[float, Proposal]]] = {}
        self._tried: set[int] = set()

    def run(self, shortlist: Shortlist, u: Array) -> Trial:
        self.shortlist, sizes = shortlist, self.sizes
        sizes.start_over(self.grids.grid_for(_MOTIF_ERROR).spacing)
        shortlist.screen(lambda grid, _: np.full(grid.shape, sizes.uniform_value))
        for count in sizes.counts[:1]:
            self._try_count(count, force=True)
        self._bracket(self._best_count())
        for motif in sizes.others(self._reach()):
            if motif.energy < self._reach():
                shortlist.screen(partial(disturbed, motif))
        shortlist.screen(lambda grid, _: grid.resample(u), flow_first=True)
        # Faint patterns are sums of a few waves, which rigid bubbles describe poorly.
        for _ in range(_RIPPLES if sizes.faint else 0):
            shortlist.screen(self._ripples)
        while True:
            while counts := self._promising_counts():
                self._try_count(min(counts, key=lambda n: sizes.ideal(n).energy))
            if self._bracket(self._best_count()):
                winner = shortlist.rank(aligned_copies)
                if self._bracket(winner.n_bubbles):
                    return shortlist.best_placed(winner, aligned_copies)

    def _ripples(self, grid: Grid, rng: np.random.Generator) -> Array:
        return rippled(self.sizes.uniform_value, self.sizes.wavenumber, grid, rng)

    def _reach(self, branch: Branch | None = None) -> float:
        """The highest estimate with which a start of this branch is worth screening."""
        return self.shortlist.bar(branch) + MARGIN * self.grids.local_scale

    def _best_count(self) -> int:
        return next((t.n_bubbles for t in self.shortlist.trials if t.morphology == "bubbles"), 0)

    def _promising_counts(self) -> list[int]:
        """Counts not yet arranged, beside those that are, where a free lattice would compete."""
        counts = {n + step for n in self._sites for step in (-1, 1)}
        counts |= {*self.sizes.counts[:4], self._best_count()}
        fresh = [n for n in sorted(counts - set(self._sites)) if 0 < n <= self.most]
        ideals = {n: self.sizes.ideal(n) for n in fresh}
        return [n for n, m in ideals.items() if m.patterned and m.energy < self._reach()]

    def _bracket(self, count: int) -> bool:
        """Screen `count` and its neighbours, however unpromising; True if all had been before."""
        near = range(max(1, count - 1), min(count + 1, self.most) + 1) if count else []
        missing = [n for n in near if n not in self._tried]
        for n in missing:
            self._try_count(n, force=True)
        return not missing

    def _try_count(self, count: int, *, force: bool = False) -> None:
        if count not in self._waiting:
            self._waiting[count] = sorted(self._proposals(count), key=lambda pair: pair[0])
        waiting = self._waiting[count]
        force = force and count not in self._tried
        while waiting and (force or waiting[0][0] < self._reach(("bubbles", count, ""))):
            self.shortlist.screen(waiting.pop(0)[1], placed=not self.sizes.faint)
            self._tried.add(count)
            force = False

    def _proposals(self, count: int) -> list[tuple[float, Proposal]]:
        """Starts with `count` bubbles, and an estimate of the energy that each will reach."""
        motifs = self.sizes.lattices(count, self._reach())
        lattices = [lattice_sites(motif.cell, self.box.cell) for motif in motifs]
        intact = [i for i, m in enumerate(motifs) if m.one_bubble]
        if intact:
            base, profile = motifs[intact[0]].energy, motifs[intact[0]].profile()
        else:
            base = self.sizes.ideal(count).energy
            profile = sharp_profile(self.model, self.box.volume / count, self.box.dim)

        def arrange(rng: np.random.Generator) -> Arrangements:
            particles, box = Particles(self.model, self.box, count, profile), self.box
            near = (t.centroids for t in self.shortlist.trials if abs(t.n_bubbles - count) <= 1)
            known = [(centroids - box.origin) @ np.linalg.inv(box.cell) for centroids in near]
            known += [s for n, sites in self._sites.items() if abs(n - count) <= 2 for s in sites]
            found = particles.explore(lattices + known, rng)[:_ARRANGEMENTS]
            of_lattices = np.array([particles.energy(sites) for sites in lattices])
            zero = of_lattices[intact[0]] if intact else found[0][0]
            energies, sites = map(np.array, zip(*found, strict=True))
            return Arrangements(energies - zero, sites, of_lattices - zero)

        found = self.replay.step(Arrangements, arrange)
        self._sites[count] = list(found.sites[:2])
        proposals: list[tuple[float, Proposal]] = []
        for i, motif in enumerate(motifs):
            if i in intact and not self.sizes.faint:
                # Its energy is exact, so it needs less of a margin. If it is a saddle, the
                # particles have followed it.
                handicap = MARGIN / 2 * self.grids.local_scale
                proposals.append((motif.energy + handicap, partial(_tiled, motif)))
            elif motif.patterned:
                proposals.append((motif.energy, partial(disturbed, motif)))
        same = 1e-5 * self.grids.scale
        for excess, sites in zip(found.excess, found.sites, strict=True):
            if all(abs(found.lattice_excess[i] - excess) > same for i in intact):
                proposals.append((base + excess, partial(_placed, sites, profile)))
        return proposals


def _placed(sites: Array, profile: Profile, grid: Grid, rng: np.random.Generator) -> Array:
    return place_bubbles(grid, sites, profile)


def _tiled(motif: Motif, grid: Grid, rng: np.random.Generator) -> Array:
    return motif.tile(grid)


def rippled(
    uniform: float | Array, wavenumber: float, space: Space, rng: np.random.Generator
) -> Array:
    """The uniform state with random waves of about this wavenumber."""
    offset = space.wavenumbers() / wavenumber - 1
    waves = filtered_noise(space, np.exp(-((offset / 0.15) ** 2)), rng)
    return uniform * (1 + 0.4 * waves)


def disturbed(motif: Motif, grid: Grid, rng: np.random.Generator) -> Array:
    """The motif's pattern with its interfaces disturbed, since symmetry can hold it on a saddle."""
    u = motif.tile(grid)
    low, high = u.min(), u.max()
    smoothing = np.exp(-((grid.wavenumbers() * motif.grid.lengths[-1] / 6) ** 2))
    interfaces = (u - low) * (high - u) / max(high - low, 1e-9)
    return u + 0.1 * interfaces * filtered_noise(grid, smoothing, rng)
