"""Each bubble's position as a variable of its own.

Moving a bubble is a thousand times softer than any other change of the field, and in the field's
own variables it is a curved valley, passed at a hundredth of ε per iteration. So each bubble is
cut out on a patch, which is shifted rigidly by Fourier phases and added back. The remaining
field stays free, so the minima are the same.
"""

import ducc0
import numpy as np

from nok.geometry.grid import Array, Grid, fast_size
from nok.numerics.jit import compiled, flat
from nok.patterns.domains import find_domains
from nok.solvers.relax.landscape import Landscape
from nok.solvers.starts.named import ball_radius

# How far a bubble may move on its patch, in ε.
REACH = 1.0
# Patches that cover the grid more often than this cost more than they save.
_MOST_COVER = 1.6


class Shifts:
    """The bubbles of `u` on patches, with one variable per bubble and axis, of unit curvature."""

    def __init__(
        self, landscape: Landscape, u: Array, centroids: Array, radii: Array, shape: tuple[int, ...]
    ) -> None:
        energy, grid = landscape.energy, landscape.energy.grid
        self._steps = grid.lengths / grid.shape
        self._element = grid.volume / grid.size
        self._axes = tuple(range(1, grid.dim + 1))
        self._index, self._patches = _cut(grid, u, centroids, radii, shape, energy.model.epsilon)
        self._spectra = ducc0.fft.r2c(self._patches, self._axes, True, 2)
        self._scratch = np.empty_like(self._spectra)
        patch = Grid(shape, np.eye(grid.dim))
        self._waves = [2 * np.pi * m.ravel() / n for m, n in zip(patch.modes(), shape, strict=True)]
        for mode, signed in zip(patch.modes(), patch.modes(signed=True), strict=True):
            self._spectra *= mode == signed  # The Nyquist mode cannot be shifted.
        self._multiplicity = patch.multiplicity().ravel()
        self._field = energy.fft.new_field()
        self.size, self.length = centroids.size, 1.0
        self._at_rest = self.field(np.zeros(self.size)).copy()

        # Random signs cancel the cross terms, so one product gives the mean curvature.
        x = landscape.point(self.tangent(np.random.default_rng(0).choice([-1.0, 1.0], self.size)))
        image = flat(energy.linearised(u)(landscape.spectrum(x)) * landscape.outward)
        square = float(np.sum(x * x))
        curvature = float(np.clip(np.sum(x * image), 3e-4 * square, square)) / self.size
        # How far one unit of a variable moves its bubble.
        self.length = 1 / np.sqrt(curvature)

    @classmethod
    def of(cls, landscape: Landscape, u: Array) -> "Shifts | None":
        """The shifts of `u`, if it has several bubbles that are small enough to cut out."""
        grid, epsilon = landscape.energy.grid, landscape.energy.model.epsilon
        domains = find_domains(u, grid)
        if domains.n_bubbles < 2 or min(grid.shape) < 8:
            return None
        radii = np.array([1.1 * ball_radius(size, grid.dim) for size in domains.sizes])
        radii += 1.5 * epsilon
        across = np.linalg.norm(grid.reciprocal, axis=1) / np.pi * (radii.max() + REACH * epsilon)
        shape = tuple(
            min(n, fast_size(n * part)) for n, part in zip(grid.shape, across, strict=True)
        )
        if len(radii) * np.prod(shape) > _MOST_COVER * grid.size:
            return None
        return cls(landscape, u, domains.centroids, radii, shape)

    def rest_of(self, u: Array) -> Array:
        """What is left of the field that the bubbles were cut from."""
        return u - self._at_rest

    def field(self, moves: Array) -> Array:
        """The sum of the shifted bubbles, in a buffer that is reused."""
        steps = self.length * moves.reshape(-1, len(self._axes)) / self._steps
        phases = [np.exp(-1j * np.outer(a, k)) for a, k in zip(steps.T, self._waves, strict=True)]
        self._phases = [np.ones((len(steps), 1), complex)] * (3 - len(phases)) + phases
        _turn(self._spectra.reshape(-1), *self._phases, self._scratch.reshape(-1))
        last = self._patches.shape[-1]
        ducc0.fft.c2r(self._scratch, self._axes, last, False, 0, self._patches, 1, True)
        _scatter(self._index, flat(self._patches), flat(self._field))
        return self._field

    def tangent(self, moves: Array) -> Array:
        """The derivative of `field` at rest, along `moves`."""
        small = 1e-6 * self._steps.min() / (self.length * np.abs(moves).max() + 1e-100)
        return (self.field(small * moves) - self._at_rest) / small

    def products(self, force: Array) -> Array:
        """The integral of `force` against each derivative of the latest `field`."""
        _gather(self._index, flat(self._patches), flat(force))
        ducc0.fft.r2c(self._patches, self._axes, True, 0, self._scratch)
        dim = len(self._axes)
        waves = [np.zeros(1)] * (3 - dim) + self._waves
        spectra = self._spectra.reshape(-1), self._scratch.reshape(-1)
        sums = _pull(*spectra, *self._phases, *waves, self._multiplicity)[:, 3 - dim :]
        return (self._element * self.length / self._steps * sums).ravel()


class ShiftedLandscape:
    """A landscape whose points are followed by the variables of `shifts`."""

    def __init__(self, landscape: Landscape, shifts: Shifts) -> None:
        self._landscape, self._shifts = landscape, shifts
        self._merged = np.empty(2 * landscape.inward.size)

    def point(self, u: Array) -> Array:
        rest = self._landscape.point(self._shifts.rest_of(u))
        return np.concatenate([rest, np.zeros(self._shifts.size)])

    def field(self, x: Array) -> Array:
        split = self._merged.size
        return self._landscape.field(x[:split]) + self._shifts.field(x[split:])

    def moved(self, x: Array) -> float:
        """The furthest that any bubble has been shifted along an axis, in ε."""
        furthest = self._shifts.length * np.abs(x[self._merged.size :]).max()
        return float(furthest / self._landscape.energy.model.epsilon)

    def __call__(self, x: Array, gradient: Array) -> float:
        landscape, split = self._landscape, self._merged.size
        landscape.add(x[:split], self._shifts.field(x[split:]), self._merged)
        value = landscape(self._merged, gradient[:split])
        gradient[split:] = self._shifts.products(landscape.derivative())
        return value


def _cut(
    grid: Grid, u: Array, centroids: Array, radii: Array, shape: tuple[int, ...], epsilon: float
) -> tuple[Array, Array]:
    """Each patch point's flat index into the grid, and each bubble, faded out at its radius."""
    index, patches = np.empty((len(radii), *shape), np.uint32), np.empty((len(radii), *shape))
    gram, background = grid.cell @ grid.cell.T, np.median(u.ravel()[::7])
    centres = (centroids - grid.origin) @ np.linalg.inv(grid.cell) * grid.shape
    for i, (centre, radius) in enumerate(zip(centres, radii, strict=True)):
        lines = [round(c) + np.arange(n) - n // 2 for c, n in zip(centre, shape, strict=True)]
        index[i] = np.ravel_multi_index(np.ix_(*lines), grid.shape, mode="wrap")
        offsets = np.ix_(*((a - c) / n for a, c, n in zip(lines, centre, grid.shape, strict=True)))
        squared = sum(gram[a, b] * offsets[a] * offsets[b] for a, b in np.argwhere(gram))
        t = np.clip((radius - np.sqrt(np.maximum(squared, 0))) / (0.7 * epsilon), 0, 1)
        patches[i] = (u.ravel()[index[i]] - background) * t * t * (3 - 2 * t)
    return index.ravel(), patches


# In these loops a patch has three axes, of which the unused ones come first, with one entry.


@compiled("void(c16[::1], c16[:, ::1], c16[:, ::1], c16[:, ::1], c16[::1])")
def _turn(spectra: Array, x: Array, y: Array, z: Array, out: Array) -> None:
    at, n = 0, z.shape[1]
    for bubble in range(len(z)):
        for a in x[bubble]:
            for b in y[bubble]:
                source, target, along = spectra[at : at + n], out[at : at + n], z[bubble]
                for k in range(n):
                    target[k] = source[k] * along[k] * (a * b)
                at += n


@compiled("f8[:, ::1](c16[::1], c16[::1], c16[:, ::1], c16[:, ::1], c16[:, ::1], A, A, A, A)")
def _pull(
    spectra: Array,
    force: Array,
    x: Array,
    y: Array,
    z: Array,
    wave_x: Array,
    wave_y: Array,
    wave_z: Array,
    multiplicity: Array,
) -> Array:
    sums, at, n = np.zeros((len(z), 3)), 0, z.shape[1]
    for bubble in range(len(z)):
        for i in range(x.shape[1]):
            for j in range(y.shape[1]):
                source, against, along = spectra[at : at + n], force[at : at + n], z[bubble]
                phase, plain, weighted = x[bubble, i] * y[bubble, j], 0.0, 0.0
                for k in range(n):
                    term = (source[k] * along[k] * phase * np.conj(against[k])).imag
                    plain += multiplicity[k] * term
                    weighted += multiplicity[k] * wave_z[k] * term
                sums[bubble, 0] += wave_x[i] * plain
                sums[bubble, 1] += wave_y[j] * plain
                sums[bubble, 2] += weighted
                at += n
    return sums


@compiled("void(u4[::1], A, A)")
def _scatter(index: Array, patches: Array, field: Array) -> None:
    field[:] = 0
    for p in range(index.size):
        field[index[p]] += patches[p]


@compiled("void(u4[::1], A, A)")
def _gather(index: Array, patches: Array, field: Array) -> None:
    for p in range(index.size):
        patches[p] = field[index[p]]
