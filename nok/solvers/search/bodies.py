"""Clusters as rigid bodies: places and turns them for a small part of the cost of the field.

Only the long-range term changes, and it is a short sum over the box's waves.
"""

import itertools
import math

import numpy as np

from nok.geometry.bravais import lattice_sites, torus_lattices
from nok.geometry.grid import Grid
from nok.geometry.space import Array
from nok.models.ternary import TernaryModel
from nok.numerics.jit import compiled
from nok.numerics.lbfgs import LBFGS
from nok.solvers.search.motifs import box_waves
from nok.solvers.starts.clusters import Composition, Lobes
from nok.solvers.starts.named import ball_radius

# The sum is cut near the second zero of a typical lobe's form factor.
_REACH = 7.0
_ITERATIONS = 150


class Bodies:
    """The clusters of a composition in a box. A state has a row of centre and axis for each."""

    def __init__(self, model: TernaryModel, box: Grid, composition: Composition) -> None:
        self.box, self.count = box, sum(composition.values())
        self.lobes = lobes = Lobes.of(composition, model.omegas * box.volume, box.dim)
        self._pitch = (box.volume / self.count) ** (1 / box.dim)
        longest = max(_REACH / lobes.radius.mean(), 2.1 * np.pi / box.lengths.max())
        waves = box_waves(box, longest)
        k = np.linalg.norm(waves, axis=1)
        taper = np.exp(-((k * model.epsilon) ** 2) / 22 - (k / longest) ** 8)
        weights = taper / (box.volume * model.kernel.symbol(k, box.dim))
        volumes = (lobes.radius / ball_radius(1, box.dim)) ** box.dim
        amplitudes = volumes[:, None] * form_factor(np.outer(lobes.radius, k), box.dim)
        # A core adds its own species, and takes as much from its shell.
        signs = np.eye(2)[lobes.species] - lobes.core[:, None] * np.eye(2)[1 - lobes.species]
        # Clusters must stay apart even where the species do not repel each other.
        contact = lobes.radius + model.epsilon / 2
        hardness = 20 / model.epsilon * lobes.radius.mean() ** (box.dim - 2)
        modes = np.rint(waves @ box.cell.T / (2 * np.pi)).astype(np.int64)
        self._arguments = (
            *(lobes.cluster, lobes.offset, contact, hardness, signs, amplitudes, modes),
            *(waves, weights, model.gammas, np.array(box.cell), np.linalg.inv(box.cell)),
        )

    def explore(self, rng: np.random.Generator, tries: int) -> list[tuple[float, Array]]:
        """Distinct minima, lowest first, from the best lattices, random places and hops."""
        dim, cell = self.box.dim, self.box.cell
        lattices = [lattice_sites(b, cell) @ cell for b in torus_lattices(cell, self.count)[:2]]
        found = []
        for attempt in range(tries):
            kind = attempt % 3
            centres = (
                lattices[kind % len(lattices)] if kind < 2 else rng.random((self.count, dim)) @ cell
            )
            # Axes are random, or all but parallel.
            axes = rng.standard_normal((self.count, dim)) + 5 * (attempt % 2) * rng.standard_normal(
                dim
            )
            shaken = rng.permutation(centres) + rng.normal(0, 0.03 * self._pitch, centres.shape)
            found.append(self.settle(np.hstack([shaken, axes])))
        for hop in range(tries):
            found.append(self.settle(self._hopped(min(found, key=lambda f: f[0])[1], hop, rng)))
        found.sort(key=lambda pair: pair[0])
        same = 2e-5 * abs(found[0][0])
        return found[:1] + [b for a, b in itertools.pairwise(found) if b[0] - a[0] > same]

    def energy(self, state: Array, gradient: Array | None = None) -> float:
        """The long-range energy, up to a constant, and that of overlaps."""
        rows = state.reshape(self.count, -1)
        out = np.empty_like(rows) if gradient is None else gradient.reshape(rows.shape)
        return float(_energy(rows, out, *self._arguments))

    def settle(self, state: Array) -> tuple[float, Array]:
        """A nearby minimum: its energy, up to a constant, and its state."""
        dim, arm = self.box.dim, self.lobes.radius.mean()
        # With axes as long as a lobe, a step moves the lobes about as far in either variable.
        start = np.hstack([state[:, :dim], arm * _unit(state[:, dim:])])
        walker = LBFGS(self.energy, start.ravel(), memory=8, max_step=0.3 * self._pitch)
        for _ in range(_ITERATIONS // 5):
            before = walker.value
            if not all(walker.step() for _ in range(5)) or before - walker.value < 2e-6 * abs(
                before
            ):
                break
        return walker.value, walker.x.reshape(state.shape).copy()

    def places(self, state: Array) -> Array:
        dim = self.box.dim
        return self.lobes.places(state[:, :dim], _unit(state[:, dim:]))

    def _hopped(self, state: Array, hop: int, rng: np.random.Generator) -> Array:
        """Two clusters swap places, some turn about, or all are shaken."""
        state, dim = state.copy(), self.box.dim
        chosen = rng.permutation(self.count)[:2]
        if hop % 3 == 0:
            state[chosen, :dim] = state[chosen[::-1], :dim]
        if hop % 3 == 2:
            state[:, :dim] += rng.normal(0, 0.2 * self._pitch, (self.count, dim))
        else:
            state[chosen, dim:] = rng.standard_normal((len(chosen), dim))
        return state


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def form_factor(z: Array, dim: int) -> Array:
    """The mean of a wave over a ball, at z = |k| R, by its power series."""
    terms = [1 / (math.factorial(m) * math.gamma(dim / 2 + 1 + m)) for m in range(40)]
    series = np.polynomial.polynomial.polyval(-(np.minimum(z, 20) ** 2) / 4, terms)
    return np.where(z < 20, series / terms[0], 0.0)


_M = "f8[:, ::1]"


@compiled(f"f8({_M}, {_M}, i8[::1], A, A, f8, {_M}, {_M}, i8[:, ::1], {_M}, A, {_M}, {_M}, {_M})")
def _energy(
    state: Array,
    gradient: Array,
    cluster: Array,
    offset: Array,
    contact: Array,
    hardness: float,
    signs: Array,
    amplitudes: Array,
    modes: Array,
    waves: Array,
    weights: Array,
    gammas: Array,
    cell: Array,
    inverse: Array,
) -> float:
    """The long-range energy and that of overlaps; fills in the gradient by centres and axes."""
    count, dim, top = len(cluster), len(cell), np.abs(modes).max()
    lengths = np.sqrt((state[:, dim:] ** 2).sum(axis=1))
    fractions, pulls = np.zeros((count, dim)), np.zeros((count, dim))
    terms, powers = amplitudes + 0j, np.ones(2 * top + 1, np.complex128)
    densities = np.zeros((2, len(weights)), np.complex128)
    for lobe in range(count):
        own, row = cluster[lobe], terms[lobe]
        for i in range(dim):
            place = state[own, i] + offset[lobe] * state[own, dim + i] / lengths[own]
            for j in range(dim):
                fractions[lobe, j] += place * inverse[i, j]
        for i in range(dim):
            turn = np.exp(-2j * np.pi * fractions[lobe, i])
            for m in range(top):
                powers[top + m + 1] = powers[top + m] * turn
                powers[top - m - 1] = np.conj(powers[top + m + 1])
            for w in range(row.size):
                row[w] *= powers[top + modes[w, i]]
        for w in range(row.size):
            densities[0, w] += signs[lobe, 0] * row[w]
            densities[1, w] += signs[lobe, 1] * row[w]

    total = 0.0
    for w in range(len(weights)):
        one, two = densities[0, w], densities[1, w]
        first = weights[w] * np.conj(gammas[0, 0] * one + gammas[0, 1] * two)
        second = weights[w] * np.conj(gammas[1, 0] * one + gammas[1, 1] * two)
        total += (one * first + two * second).real
        for lobe in range(count):
            pull = 2 * (terms[lobe, w] * (signs[lobe, 0] * first + signs[lobe, 1] * second)).imag
            for i in range(dim):
                pulls[lobe, i] += pull * waves[w, i]

    apart = np.empty(dim)
    for a in range(count):
        for b in range(a):
            apart[:] = 0
            for i in range(dim):
                share = fractions[a, i] - fractions[b, i]
                for j in range(dim):
                    apart[j] += (share - np.rint(share)) * cell[i, j]
            square = 1e-20
            for j in range(dim):
                square += apart[j] ** 2
            overlap = contact[a] + contact[b] - np.sqrt(square)
            if overlap > 0 and cluster[a] != cluster[b]:
                total += hardness * overlap**2 / 2
                for j in range(dim):
                    pulls[a, j] -= hardness * overlap * apart[j] / np.sqrt(square)
                    pulls[b, j] += hardness * overlap * apart[j] / np.sqrt(square)

    gradient[:] = 0
    for lobe in range(count):
        own, along = cluster[lobe], 0.0
        for i in range(dim):
            along += pulls[lobe, i] * state[own, dim + i] / lengths[own] ** 2
        for i in range(dim):
            gradient[own, i] += pulls[lobe, i]
            across = pulls[lobe, i] - along * state[own, dim + i]
            gradient[own, dim + i] += offset[lobe] * across / lengths[own]
    return total
