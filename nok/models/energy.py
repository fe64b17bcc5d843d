"""The discrete energy of a model on a grid, its parts and its derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nok.errors import InputError
from nok.geometry.fourier import Transform
from nok.geometry.grid import Array, Grid
from nok.models.binary import Model
from nok.numerics.jit import compiled, flat, spread

# Outside this interval W continues as a parabola, twice differentiably, which bounds W''.
WELL_LOW, WELL_HIGH = -1.0, 2.0


def well_curvature(u: Array | float) -> Array:
    """W''(u)."""
    inside = np.clip(u, WELL_LOW, WELL_HIGH)
    return np.asarray(36 * (1 - 6 * inside * (1 - inside)))


class EnergyParts(NamedTuple):
    """The four terms of the energy."""

    interface: float
    well: float
    long_range: float
    penalty: float

    @property
    def total(self) -> float:
        return self.interface + self.well + self.long_range + self.penalty


class Energy:
    """E[u] and δE/δu = ε K u + g(u), with g(u) = W′(u)/ε + f′(u) (γ L⁻¹v + M ∫v).

    The multipliers live on the half spectrum: `stiffness` is ε K, `inverse_symbol` is L⁻¹ (zero
    on the mean), and `coupling` is γ L⁻¹ with M |Ω| on the mean. An instance reuses its buffers,
    so it serves one caller at a time.
    """

    def __init__(self, model: Model, grid: Grid, threads: int = 1) -> None:
        self.model, self.grid, self.threads = model, grid, threads
        self.fft = Transform(grid, threads)
        self.volume = grid.volume
        k = grid.wavenumbers()
        symbol = model.kernel.symbol(k, grid.dim)
        self.stiffness = model.epsilon * (k**2 if model.interface == "local" else symbol)
        self.inverse_symbol = np.divide(1, symbol, out=np.zeros_like(symbol), where=symbol > 0)
        self.coupling = model.gamma * self.inverse_symbol
        self.coupling.flat[0] = model.penalty * self.volume
        self._work = self.fft.new_field()

    def parts(self, u: Array) -> EnergyParts:
        """The terms of E[u]."""
        u, spectrum = self._checked(u), self.fft.new_spectrum()
        others = self.forcing(u, spectrum)
        return EnergyParts(self.form(self.stiffness, self.fft.forward(u, spectrum)) / 2, *others)

    def gradient(self, u: Array) -> Array:
        """δE/δu at the grid points."""
        u, spectrum = self._checked(u), self.fft.new_spectrum()
        self.forcing(u, spectrum)
        linear = self.fft.forward(u)
        linear *= self.stiffness
        spectrum += linear
        return self.fft.backward(spectrum)

    def residual(self, u: Array) -> float:
        """max |δE/δu|."""
        return float(np.abs(self.gradient(u)).max())

    def form(self, multiplier: Array, spectrum: Array) -> float:
        """∫ a·(multiplier a) for the field a that has these Fourier coefficients."""
        power = np.abs(spectrum)
        power *= power
        power *= multiplier
        power *= self.grid.multiplicity()
        return self.volume * float(power.sum())

    def forcing(self, u: Array, out: Array) -> tuple[float, float, float]:
        """Put the spectrum of g(u) into `out`; return the well, long-range and penalty energies."""
        model = self.model
        mean = self._potential(u, out)
        arguments = flat(u), flat(self._work), model.omega, 1 / model.epsilon, model.smooth
        sums = spread(_force, self.threads, u.size, *arguments)
        self.fft.forward(self._work, out)
        element = self.volume / u.size
        penalty = model.penalty / 2 * (self.volume * mean) ** 2
        well = element * sum(part[0] for part in sums)
        return well, element / 2 * sum(part[1] for part in sums) - penalty, penalty

    def linearised(self, u: Array) -> Callable[[Array], Array]:
        """The second derivative of E at `u`, as a map from spectra to spectra."""
        u, fft = self._checked(u), self.fft
        scratch, change = fft.new_spectrum(), fft.new_field()
        self._potential(u, scratch)
        diagonal = well_curvature(u) / self.model.epsilon
        indicator_slope: Array | float = 1.0
        if self.model.smooth:
            diagonal += (6 - 12 * u) * self._work
            indicator_slope = 6 * u * (1 - u)

        def apply(spectrum: Array) -> Array:
            work = self._work
            scratch[...] = spectrum
            fft.backward(scratch, change)
            fft.forward(np.multiply(indicator_slope, change, out=work), scratch)
            _scale(0, scratch.size, flat(scratch), flat(self.coupling))
            fft.backward(scratch, work)
            work *= indicator_slope
            work += np.multiply(diagonal, change, out=change)
            return fft.forward(work, scratch) + self.stiffness * spectrum

        return apply

    def _potential(self, u: Array, scratch: Array) -> float:
        """Leave γ L⁻¹v + M ∫v in the work field, and return the mean of v."""
        model, work = self.model, self._work
        spread(_indicate, self.threads, u.size, flat(u), flat(work), model.omega, model.smooth)
        self.fft.forward(work, scratch)
        mean = float(scratch.flat[0].real)
        spread(_scale, self.threads, scratch.size, flat(scratch), flat(self.coupling))
        self.fft.backward(scratch, work)
        return mean

    def _checked(self, u: Array) -> Array:
        u = np.require(u, dtype=float, requirements=["C", "W", "E"])
        if u.shape != self.grid.shape:
            raise InputError(f"The field has shape {u.shape}, but the grid is {self.grid.shape}.")
        return u


# The loops slice first: an index that provably starts at zero is what lets them vectorise.


@compiled("void(i8, i8, A, A, f8, b1)")
def _indicate(start: int, stop: int, u: Array, v: Array, omega: float, smooth: bool) -> None:
    u, v = u[start:stop], v[start:stop]
    for i in range(u.size):
        v[i] = (u[i] * u[i] * (3 - 2 * u[i]) if smooth else u[i]) - omega


@compiled("void(i8, i8, A, A)")
def _scale(start: int, stop: int, spectrum: Array, factor: Array) -> None:
    spectrum, factor = spectrum[2 * start : 2 * stop], factor[start:stop]
    for i in range(factor.size):
        by = factor[i]
        spectrum[2 * i] *= by
        spectrum[2 * i + 1] *= by


@compiled("UniTuple(f8, 2)(i8, i8, A, A, f8, f8, b1)")
def _force(
    start: int, stop: int, u: Array, work: Array, omega: float, depth: float, smooth: bool
) -> tuple[float, float]:
    """Turn the potential in `work` into g(u); return the sums of W/ε and of v times potential."""
    u, work = u[start:stop], work[start:stop]
    well = pairing = 0.0
    for i in range(u.size):
        value, potential = u[i], work[i]
        inside = min(max(value, WELL_LOW), WELL_HIGH)
        beyond, q = value - inside, inside * (1 - inside)
        slope, bend = 36 * q * (1 - 2 * inside), 36 * (1 - 6 * q) * beyond
        well += 18 * q * q + beyond * (slope + bend / 2)
        f = value * value * (3 - 2 * value) if smooth else value
        pairing += (f - omega) * potential
        work[i] = depth * (slope + bend) + (6 * value * (1 - value) if smooth else 1.0) * potential
    return depth * well, pairing
