"""What small cells tell of a model before its box is searched: likely counts, needed grids."""

from collections.abc import Callable, Iterable

import numpy as np

from nok.geometry.bravais import IDEAL, ideal_cell, reduce_basis, torus_lattices
from nok.geometry.grid import Array, Grid
from nok.models.binary import Model
from nok.models.energy import Energy
from nok.solvers.replay import Journal
from nok.solvers.search.motifs import (
    Motif,
    cylinder_bases,
    relax_motif,
    resolving_spacing,
    stripe_bases,
)
from nok.solvers.starts.named import uniform_value

# Domains are looked for down to this many ε, or four grid steps, from one to the next.
_FINEST_PITCH = 1.5


class Survey:
    """Scans bubble lattices and stripes over all sizes, then serves motifs for the search.

    `scale` is the energy at stake: the best pattern's or, if less, its gain over the uniform
    state. That pattern has the main `wavenumber`, and is `faint` if it is far from reaching both
    pure phases. `counts` holds the counts worth a look, best first.
    """

    def __init__(self, model: Model, box: Grid, journal: Journal) -> None:
        self.model, self.box, self._journal = model, box, journal
        point = Grid((1,) * box.dim, box.cell)
        self.uniform_value = uniform_value(model, box.volume)
        self.uniform = Energy(model, point).parts(np.full(point.shape, self.uniform_value)).total
        pitch = max(_FINEST_PITCH * model.epsilon, 4 * box.spacing)
        self.most = max(1, int(box.volume / pitch**box.dim))
        self._spacing = max(model.epsilon / 2.5, box.spacing)
        self._ideal: dict[int, Motif] = {}

        softest = self._softest_wavenumber(2 * np.pi / pitch)
        self.counts = self._scan_counts(softest)
        stripes = self._scan_stripes(softest, 2 * np.pi / pitch) if box.dim > 1 else []
        leaders = sorted([*map(self.ideal, self.counts[:1]), *stripes[:1]], key=lambda m: m.energy)
        lowest = leaders[0].energy if leaders else self.uniform
        self.scale = max(min(lowest, self.uniform - lowest), 1e-5 * self.uniform)
        near = [m for m in leaders if m.energy < lowest + 0.03 * self.scale]
        self._resolved = [self._again(m, max(model.epsilon / 8, box.spacing)) for m in near]
        self._stripes = stripes
        self.faint = not leaders or float(np.ptp(leaders[0].u)) < 0.7
        self.wavenumber = _main_wavenumber(leaders[0]) if leaders else softest

    def grid_for(self, error: float) -> Grid:
        """The coarsest grid of the box that gets the leading patterns right to `error` x scale."""
        share = error * self.scale / self.box.volume
        steps = [resolving_spacing(self.model, motif, share) for motif in self._resolved]
        return self.box.coarsened(min([*steps, self.model.epsilon]))

    def start_over(self, spacing: float) -> None:
        """Relax motifs at this step from now on, so that they compare with screened states."""
        self._spacing, self._ideal = spacing, {}

    def ideal(self, count: int) -> Motif:
        """The best lattice of this density, were it free of the box: roughly a lower bound."""
        if count not in self._ideal:
            dim, volume = self.box.dim, self.box.volume / count
            cells = [reduce_basis(ideal_cell(name, dim, volume)) for name in IDEAL[dim]]
            motifs = self._ordered(cells)
            # A cell whose bubble split or spread says nothing about this count.
            flat = Motif(cells[0], np.zeros((1,) * dim), self.uniform)
            self._ideal[count] = next((m for m in motifs if m.one_bubble), flat)
        return self._ideal[count]

    def lattices(self, count: int) -> list[Motif]:
        """The best packed lattices of `count` bubbles that fit the box, lowest first."""
        return self._ordered(torus_lattices(self.box.cell, count)[: 2 * self.box.dim])

    def others(self) -> list[Motif]:
        """The best stripes (lamellae and cylinders in 3D) and holes of the box, lowest first."""
        motifs = [self._again(motif, self._spacing) for motif in self._stripes[:2]]
        if self.box.dim == 3:
            motifs += self._ordered(cylinder_bases(self.box, self.wavenumber))[:2]
        if self.faint and self.box.dim > 1:
            lattices = [
                basis
                for count in self._counts_at(self.wavenumber, 0.6, 1.1)
                for basis in torus_lattices(self.box.cell, count)[:2]
            ]
            motifs += self._ordered(lattices, hole=True)[:3]
        return sorted((m for m in motifs if m.patterned), key=lambda motif: motif.energy)

    def _relax(self, basis: Array, spacing: float, *, hole: bool = False) -> Motif:
        model, box = self.model, self.box
        return self._journal.step(
            Motif, lambda _: relax_motif(model, box, basis, spacing, hole=hole)
        )

    def _counts_at(self, wavenumber: float, least: float, most: float) -> range:
        """Counts from `least` to `most` times that of the cubic lattice with this main wave."""
        cubic = self.box.volume * (wavenumber / (2 * np.pi)) ** self.box.dim
        return range(max(1, int(least * cubic)), int(most * cubic) + 2, 1 + int(cubic / 100))

    def _again(self, motif: Motif, spacing: float) -> Motif:
        return self._relax(motif.cell[np.array(motif.u.shape) > 1], spacing)

    def _ordered(self, bases: Iterable[Array], *, hole: bool = False) -> list[Motif]:
        motifs = [self._relax(basis, self._spacing, hole=hole) for basis in bases]
        return sorted(motifs, key=lambda motif: motif.energy)

    def _softest_wavenumber(self, highest: float) -> float:
        """Where the uniform state is least stable: faint patterns live in a narrow band there."""
        model, u = self.model, self.uniform_value
        k = np.geomspace(2 * np.pi / self.box.lengths.max(), highest, 400)
        return float(k[np.argmin(model.dispersion(k, u, self.box.dim, self.box.volume))])

    def _scan_counts(self, softest: float) -> list[int]:
        near = self._counts_at(softest, 0.72, 1)
        hints = [near[i] - 1 for i in (0, len(near) // 2, -1)]
        wavenumbers = np.arange(1, self.most + 1) ** (1 / self.box.dim)
        return [i + 1 for i in self._scan(wavenumbers, lambda i: self.ideal(i + 1), hints)]

    def _scan_stripes(self, softest: float, highest: float) -> list[Motif]:
        bases = stripe_bases(self.box, highest)
        if not bases:
            return []
        wavenumbers = 2 * np.pi / np.linalg.norm(np.concatenate(bases), axis=1)
        above = int(np.searchsorted(wavenumbers, softest))
        found = self._scan(
            wavenumbers, lambda i: self._relax(bases[i], self._spacing), [above - 1, above]
        )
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
            return seen[index].energy

        index, lowest = len(wavenumbers) - 1, np.inf
        while index >= 0:
            lowest = min(lowest, energy(index))
            if lowest < 0.98 * self.uniform and energy(index) > 1.05 * lowest:
                break
            index = int(np.searchsorted(wavenumbers, wavenumbers[index] / 1.2, side="right")) - 1
        best = min([*seen, *hints], key=energy)
        while (lower := min([best, best - 1, best + 1], key=energy)) != best:
            best = lower
        ordered = sorted(seen.items(), key=lambda item: item[1].energy)
        return {index: motif for index, motif in ordered if motif.patterned}


def _main_wavenumber(motif: Motif) -> float:
    amplitude = np.abs(np.fft.rfftn(motif.u - motif.u.mean()))
    return float(motif.grid.wavenumbers().flat[amplitude.argmax()])
