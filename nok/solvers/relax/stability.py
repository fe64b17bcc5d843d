"""Tells a minimum from a saddle, and leaves a saddle."""

import numpy as np

from nok.geometry.grid import Array
from nok.models.energy import Energy
from nok.numerics.jit import flat
from nok.solvers.relax.landscape import Landscape
from nok.solvers.relax.shifts import Shifts

# Curvatures are relative to the preconditioner, so of order one; the softest real modes, shears
# of a lattice, are near 1e-4. Anything above minus this counts as flat.
FLAT_CURVATURE = 2e-6
_MAX_ITERATIONS = 5000


def unstable_direction(energy: Energy, u: Array, rng: np.random.Generator) -> Array | None:
    """A field along which the energy curves downwards at `u`, or None if `u` is a minimum.

    Conjugate gradients on a random right-hand side can shrink no component of negative curvature
    without exposing one. Each component starts as a standard normal number, so once the residual
    is below 1e-3, the chance that one was missed is about 1e-3. Translations of the whole field
    are left out.
    """
    landscape, hessian = Landscape(energy, u), energy.linearised(u)
    translations, shifts = _translations(landscape, u), Shifts.of(landscape, u)

    def projected(x: Array) -> Array:
        for translation in translations:
            x -= _dot(translation, x) * translation
        return x

    def preconditioned(x: Array) -> Array:
        if not shifts:
            return x.copy()
        force = energy.fft.backward(x.view(complex).reshape(noise.shape) / landscape.outward)
        landscape.add(x, shifts.tangent(shifts.products(force)), out := np.empty_like(x))
        return projected(out)

    noise = energy.fft.forward(rng.standard_normal(u.shape))
    residual = projected(flat(noise * np.sqrt(u.size * energy.grid.multiplicity())))
    direction = preconditioned(residual)
    square = _dot(residual, direction)
    for _ in range(_MAX_ITERATIONS):
        if square < 1e-6:
            break
        image = flat(hessian(landscape.spectrum(direction)) * landscape.outward)
        image = projected(image) + FLAT_CURVATURE * direction
        curvature = _dot(direction, image)
        if curvature <= 0:
            return landscape.field(direction)
        image *= square / curvature
        residual -= image
        step = preconditioned(residual)
        square, previous = _dot(residual, step), square
        direction *= square / previous
        direction += step
    return None


def _dot(a: Array, b: Array) -> float:
    # Not `a @ b`: BLAS would start threads of its own.
    return float(np.einsum("i,i", a, b))


def _translations(landscape: Landscape, u: Array) -> list[Array]:
    """An orthonormal basis of the field's derivatives, in the landscape's variables."""
    point = landscape.point(u).view(complex).reshape(landscape.inward.shape)
    least = 1e-10 * _dot(flat(point), flat(point))
    basis: list[Array] = []
    for mode in landscape.energy.grid.modes(signed=True):
        shift = flat(1j * mode * point)
        for other in basis:
            shift -= _dot(other, shift) * other
        if (square := _dot(shift, shift)) > least:
            basis.append(shift / np.sqrt(square))
    return basis
