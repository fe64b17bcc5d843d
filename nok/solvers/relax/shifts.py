"""Each bubble's position as a variable of its own.

Moving a bubble is a thousand times softer than any other change of the field, and in the field's
own variables it is a curved valley, passed at a hundredth of ε per iteration. So each bubble is
cut out on a patch, which is shifted rigidly by Fourier phases and added back. The remaining
field stays free, so the minima are the same.
"""

import ducc0
import numpy as np

from nok.geometry.fourier import fast_size
from nok.geometry.grid import Grid
from nok.geometry.space import Array
from nok.numerics.jit import compiled, flat
from nok.solvers.relax.landscape import Landscape
from nok.solvers.relax.patches import SOFTEST_SHIFT, Bubbles

# How far a bubble may move on its patch, in ε.
REACH = 1.0


class Shifts:
    """The bubbles of `u` on patches, with one variable per bubble and axis, of unit curvature."""

    def __init__(self, landscape: Landscape, u: Array, bubbles: Bubbles) -> None:
        energy, grid = landscape.energy, landscape.energy.grid
        self.size, self._steps = bubbles.centres.size, np.array(grid.shape) / grid.lengths
        self._element, self._axes = float(grid.weights), tuple(range(1, grid.dim + 1))

        radius = bubbles.radii.max() + REACH * energy.model.epsilon
        across = np.linalg.norm(grid.reciprocal, axis=1) / np.pi * radius
        shape = [min(n, fast_size(n * part)) for n, part in zip(grid.shape, across, strict=True)]
        offsets = np.indices(shape).reshape(grid.dim, -1).T - np.array(shape) // 2
        index, _, window = bubbles.patches(grid, offsets)
        background = np.median(u.ravel()[::7])
        self._index = index.ravel()
        self._patches = ((u.ravel()[index] - background) * window).reshape(-1, *shape)
        self._spectra = ducc0.fft.r2c(self._patches, self._axes, True, 2)
        self._scratch = np.empty_like(self._spectra)

        patch = Grid(tuple(shape), np.eye(grid.dim))
        for mode, signed in zip(patch.modes(), patch.modes(signed=True), strict=True):
            self._spectra *= mode == signed  # The Nyquist mode cannot be shifted.
        waves = [2 * np.pi * m.ravel() / n for m, n in zip(patch.modes(), shape, strict=True)]
        self._waves = [np.zeros(1)] * (3 - grid.dim) + waves
        self._phases = [np.ones((len(index), len(each)), complex) for each in self._waves]
        self._multiplicity = patch.multiplicity().ravel()
        self._field = energy.fft.new_field()
        self.at_rest = self.field(np.zeros(self.size)).copy()

        # Random signs cancel the cross terms, so one product gives the mean curvature.
        small, signs = 1e-6 / self._steps.max(), np.random.default_rng(0).choice([-1, 1], self.size)
        x = landscape.point((self.field(small * signs) - self.at_rest) / small)
        probe, square = landscape.spectrum(x), float(np.sum(x * x))
        along = energy.inner(probe, energy.linearised(u)(probe))
        # How far one unit of a variable moves its bubble.
        self.length = (np.clip(along, SOFTEST_SHIFT * square, square) / self.size) ** -0.5
        self._steps *= self.length

    @classmethod
    def of(cls, landscape: Landscape, u: Array) -> "Shifts | None":
        """The shifts of `u`, if it has several bubbles that are small enough to cut out."""
        bubbles = Bubbles.of(landscape.energy, u)
        return cls(landscape, u, bubbles) if bubbles else None

    def field(self, moves: Array) -> Array:
        """The sum of the shifted bubbles, in a buffer that is reused."""
        _set_phases(moves, self._steps, *self._waves, *self._phases)
        _turn(self._spectra.ravel(), *self._phases, self._scratch.ravel())
        last = self._patches.shape[-1]
        ducc0.fft.c2r(self._scratch, self._axes, last, False, 0, self._patches, 1, True)
        _scatter(self._index, flat(self._patches), flat(self._field))
        return self._field

    def products(self, force: Array) -> Array:
        """The integral of `force` against each derivative of the latest `field`, by bubble."""
        _gather(self._index, flat(self._patches), flat(force))
        ducc0.fft.r2c(self._patches, self._axes, True, 0, self._scratch)
        spectra = self._spectra.ravel(), self._scratch.ravel()
        sums = _pull(*spectra, *self._phases, *self._waves, self._multiplicity)
        return np.asarray(self._element * self._steps * sums[:, -len(self._axes) :])


class ShiftedLandscape:
    """A landscape whose points are followed by the variables of `shifts`.

    An `anchored` pattern is not shifted as a whole, which only a grid's errors would ask of it.
    """

    def __init__(self, landscape: Landscape, shifts: Shifts, *, anchored: bool = False) -> None:
        self._landscape, self._shifts, self._anchored = landscape, shifts, anchored
        self._merged = np.empty(2 * landscape.inward.size)

    def point(self, u: Array) -> Array:
        rest = self._landscape.point(u - self._shifts.at_rest)
        return np.concatenate([rest, np.zeros(self._shifts.size)])

    def field(self, x: Array) -> Array:
        split = self._merged.size
        return self._landscape.field(x[:split]) + self._shifts.field(x[split:])

    def moved(self, x: Array) -> float:
        """The furthest that any bubble has been shifted along an axis, in ε."""
        furthest = self._shifts.length * np.abs(x[-self._shifts.size :]).max()
        return float(furthest / self._landscape.energy.model.epsilon)

    def __call__(self, x: Array, gradient: Array) -> float:
        landscape, shifts, split = self._landscape, self._shifts, self._merged.size
        landscape.add(x[:split], shifts.field(x[split:]), self._merged)
        value, force = landscape(self._merged, gradient[:split]), landscape.derivative()
        pulls = shifts.products(force)
        if self._anchored:
            pulls -= pulls.sum(axis=0) / len(pulls)
        gradient[split:] = pulls.ravel()
        return value


# In these loops a patch has three axes, of which the unused ones come first, with one entry.


@compiled("void(A, A, A, A, A, c16[:, ::1], c16[:, ::1], c16[:, ::1])")
def _set_phases(
    moves: Array,
    steps: Array,
    wave_x: Array,
    wave_y: Array,
    wave_z: Array,
    x: Array,
    y: Array,
    z: Array,
) -> None:
    dim = steps.size
    for axis in range(dim):
        waves, phases = ((wave_x, x), (wave_y, y), (wave_z, z))[3 - dim + axis]
        for bubble in range(len(phases)):
            move = moves[dim * bubble + axis] * steps[axis]
            for k in range(waves.size):
                phases[bubble, k] = complex(np.cos(move * waves[k]), -np.sin(move * waves[k]))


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
