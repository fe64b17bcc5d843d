"""What small cells tell of a model before its box is searched: likely counts, needed grids."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from nok.geometry.bravais import IDEAL, ideal_cell, reduce_basis, torus_lattices
from nok.geometry.grid import Grid
from nok.geometry.space import Array
from nok.models.binary import Model
from nok.models.energy import Energy
from nok.solvers.replay import Replay
from nok.solvers.search.grids import GridChoice
from nok.solvers.search.motifs import (
    Motif,
    cylinder_bases,
    relax_motif,
    stripe_bases,
)

# Domains are looked for down to this many ε, or four grid steps, from one to the next.
_FINEST_PITCH = 1.5
# Sizes are sampled in steps of this factor.
_RUNG = 1.2


class SizeScan:
    """Scans bubble lattices and stripes over all sizes, then serves motifs for the search.

    `scale` is the energy at stake: the best pattern's or, if less, its gain over the uniform
    state. That pattern has the main `wavenumber`, and is `faint` if it is far from reaching both
    pure phases. `counts` holds the counts worth a look, best first.
    """

    def __init__(self, model: Model, box: Grid, replay: Replay) -> None:
        self.model, self.box, self._replay = model, box, replay
        point = Grid((1,) * box.dim, box.cell)
        self.uniform_value = model.uniform_value(box.volume)
        self.uniform = Energy(model, point).parts(np.full(point.shape, self.uniform_value)).total
        pitch = max(_FINEST_PITCH * model.epsilon, 4 * box.spacing)
        self.most = max(1, int(box.volume / pitch**box.dim))
        self._spacing = max(model.epsilon / 2.5, box.spacing)
        self._ideal: dict[int, Motif] = {}
        self._shapes, self._lowest = list(IDEAL[box.dim])[:1], np.inf
        self._guide: Motif | None = None
        self.scale = 0.0

        softest, self._finest = self._ripple_wavenumbers(2 * np.pi / pitch)
        self.counts = self._scan_counts(softest)
        self._stripes = self._scan_stripes(softest, 2 * np.pi / pitch) if box.dim > 1 else []
        bubbles = [self.ideal(count) for count in self.counts[:1]]
        leaders = sorted([*bubbles, *self._stripes[:1]], key=lambda motif: motif.energy)
        lowest = leaders[0].energy if leaders else self.uniform
        self.scale = self._at_stake(lowest)
        near = [m for m in leaders if m.energy < lowest + 0.03 * self.scale]
        resolved = [self._again(motif, GridChoice.finest(model, box)) for motif in near]
        self.grids = GridChoice(model, box, resolved, self.scale, max(self.counts[:1], default=1))
        self._guide = next(iter(bubbles), None)
        self.faint = not leaders or float(np.ptp(leaders[0].u)) < 0.7
        self.wavenumber = _main_wavenumber(leaders[0]) if leaders else softest

    def start_over(self, spacing: float) -> None:
        """Relax motifs at this step and in every ideal shape, to compare with screened states."""
        self._spacing, self._ideal, self._shapes = spacing, {}, list(IDEAL[self.box.dim])

    def ideal(self, count: int) -> Motif:
        """The best lattice of this density, were it free of the box: roughly a lower bound."""
        if count not in self._ideal:
            dim, volume = self.box.dim, self.box.volume / count
            cells = [reduce_basis(ideal_cell(name, dim, volume)) for name in self._shapes]
            motifs = self._ordered(cells, self._lowest, like=self._guide)
            # A cell whose bubble split or spread says nothing about this count.
            flat = Motif(cells[0], np.zeros((1,) * dim), self.uniform)
            self._ideal[count] = next((m for m in motifs if m.one_bubble), flat)
        return self._ideal[count]

    def lattices(self, count: int, bar: float = np.inf) -> list[Motif]:
        """The best packed lattices of `count` bubbles that fit the box, lowest first."""
        bases = torus_lattices(self.box.cell, count)[: 2 * self.box.dim]
        return self._ordered(bases, bar, like=self._guide)

    def others(self, bar: float = np.inf) -> list[Motif]:
        """The best stripes (lamellae and cylinders in 3D) and holes of the box, lowest first."""
        motifs = [self._again(motif, self._spacing) for motif in self._stripes[:2]]
        if self.box.dim == 3:
            motifs += self._ordered(cylinder_bases(self.box, self.wavenumber), bar)[:2]
        if self.faint and self.box.dim > 1:
            lattices = [
                basis
                for count in self._counts_at(self.wavenumber, 0.6, 1.1)
                for basis in torus_lattices(self.box.cell, count)[:2]
            ]
            motifs += self._ordered(lattices, bar, hole=True)[:3]
        return sorted((m for m in motifs if m.patterned), key=lambda motif: motif.energy)

    def _at_stake(self, lowest: float) -> float:
        return max(min(lowest, self.uniform - lowest), 1e-5 * self.uniform, 1e-12)

    def _relax(self, basis: Array, spacing: float, bar: float, **options: Any) -> Motif:
        rest = 1e-5 * (self.scale or self._at_stake(self._lowest))
        return self._replay.step(
            Motif,
            lambda _: relax_motif(
                self.model, self.box, basis, spacing, bar=bar, rest=rest, **options
            ),
        )

    def _counts_at(self, wavenumber: float, least: float, most: float) -> range:
        """Counts from `least` to `most` times that of the cubic lattice with this main wave."""
        cubic = self.box.volume * (wavenumber / (2 * np.pi)) ** self.box.dim
        return range(max(1, int(least * cubic)), int(most * cubic) + 2, 1 + int(cubic / 100))

    def _again(self, motif: Motif, spacing: float) -> Motif:
        basis = motif.cell[np.array(motif.u.shape) > 1]
        return self._relax(basis, spacing, np.inf, u=motif.u)

    def _ordered(self, bases: Iterable[Array], bar: float, **options: Any) -> list[Motif]:
        motifs = [self._relax(basis, self._spacing, bar, **options) for basis in bases]
        return sorted(motifs, key=lambda motif: motif.energy)

    def _ripple_wavenumbers(self, highest: float) -> tuple[float, float]:
        """Where the uniform state is least stable, and a wavenumber beyond all its weak spots.

        Faint patterns live in a narrow band at the first, and sharp ones have longer waves.
        """
        box, level = self.box, self.uniform_value
        k = np.geomspace(2 * np.pi / box.lengths.max(), highest, 400)
        curvature = self.model.dispersion(k, level, box.dim, box.volume)
        dips = np.flatnonzero(np.diff(curvature) < 0)
        # A weak penalty lets the uniform state empty, and then its ripples say nothing.
        telling = dips.size and self.model.density(np.array(level)) > self.model.omega / 2
        return float(k[curvature.argmin()]), float(1.5 * k[dips[-1]] if telling else highest)

    def _scan_counts(self, softest: float) -> list[int]:
        near = self._counts_at(softest, 0.72, 1)
        hints = [near[i] - 1 for i in (0, len(near) // 2, -1)]
        density = np.arange(1, self.most + 1) / self.box.volume
        wavenumbers = 2 * np.pi * density ** (1 / self.box.dim)
        return [i + 1 for i in self._scan(wavenumbers, lambda i: self.ideal(i + 1), hints)]

    def _scan_stripes(self, softest: float, highest: float) -> list[Motif]:
        bases = stripe_bases(self.box, min(highest, 2 * self._finest))
        if not bases:
            return []
        wavenumbers = 2 * np.pi / np.linalg.norm(np.concatenate(bases), axis=1)
        above = int(np.searchsorted(wavenumbers, softest))
        lowest, self._lowest = self._lowest, np.inf
        found = self._scan(
            wavenumbers,
            lambda i: self._relax(bases[i], self._spacing, self._lowest),
            [above - 1, above],
        )
        self._lowest = min(self._lowest, lowest)
        return list(found.values())

    def _scan(
        self, wavenumbers: Array, relax: Callable[[int], Motif], hints: list[int]
    ) -> dict[int, Motif]:
        """Sample ascending `wavenumbers` from the fine, cheap end, then walk to the lowest.

        Returns the motifs that kept a pattern, by index, lowest first.
        """
        seen: dict[int, Motif] = {}

        def energy(index: int) -> float:
            index = min(max(index, 0), len(wavenumbers) - 1)
            if index not in seen:
                seen[index] = relax(index)
                self._lowest = min(self._lowest, seen[index].energy)
            return seen[index].energy

        index = min(int(np.searchsorted(wavenumbers, self._finest)), len(wavenumbers) - 1)
        while index >= 0:
            excess, gain = energy(index) - self._lowest, self.uniform - self._lowest
            if gain > 1e-4 * self.uniform and excess > min(0.05 * self._lowest, gain / 2):
                break
            index = int(np.searchsorted(wavenumbers, wavenumbers[index] / _RUNG, side="right")) - 1
        best = min([*seen, *hints], key=energy)
        while (lower := min([best, best - 1, best + 1], key=energy)) != best:
            best = lower
        ordered = sorted(seen.items(), key=lambda item: item[1].energy)
        return {index: motif for index, motif in ordered if motif.patterned}


def _main_wavenumber(motif: Motif) -> float:
    amplitude = np.abs(np.fft.rfftn(motif.u - motif.u.mean()))
    return float(motif.grid.wavenumbers().flat[amplitude.argmax()])
