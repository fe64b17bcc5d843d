"""One step of the stabilised BDF2 scheme, and what theory says about its step size."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Array
from nok.models.energy import WELL_HIGH, Energy, well_curvature
from nok.numerics.jit import compiled, flat, spread
from nok.solvers.observers import Checkpoint


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """(3U⁺ − 4U + U⁻)/(2τ) = −ε K U⁺ − (2g(U) − g(U⁻)) − (A + γ B L⁻¹)(U⁺ − 2U + U⁻).

    `tau`, `stabilizer_a` and `stabilizer_b` are τ, A and B. The first step is stabilised
    semi-implicit Euler ("euler", second order overall) or takes U⁻ = U ("repeat", first order).
    """

    tau: float = 1e-3
    stabilizer_a: float = 5000.0
    stabilizer_b: float = 5.0
    startup: str = "euler"

    def __post_init__(self) -> None:
        if not 0 < self.tau < np.inf:
            raise InputError(f"tau: {self.tau} is out of range; give a finite number > 0.")
        for name in ("stabilizer_a", "stabilizer_b"):
            if not 0 <= (value := getattr(self, name)) < np.inf:
                raise InputError(f"{name}: {value} is out of range; give a finite number >= 0.")
        if self.startup not in ("euler", "repeat"):
            raise InputError(f'startup: {self.startup!r} is unknown; give "euler" or "repeat".')

    def damping(self, energy: Energy) -> Array:
        """The multiplier A + γ B L⁻¹."""
        return self.stabilizer_a + energy.model.gamma * self.stabilizer_b * energy.inverse_symbol


class Stepper:
    """Advances `u` in place of its buffers; `previous` is the field one step earlier."""

    _STATE = ("u", "previous", "_spectrum", "_carry")

    def __init__(self, energy: Energy, scheme: Scheme, u: Array) -> None:
        self.energy, self.scheme, self.step = energy, scheme, 0
        self.u = np.array(u, dtype=float, order="C")
        self.previous = self.u.copy()
        self._spectrum = energy.fft.forward(self.u)
        # All that the next step needs of the older level: g(U⁻) − (1/(2τ) + damping) U⁻.
        self._carry = energy.fft.new_spectrum()
        self._scratch = energy.fft.new_spectrum()
        self._damping = scheme.damping(energy)
        self._solve = 1 / (1.5 / scheme.tau + energy.stiffness + self._damping)

    def advance(self) -> float:
        """Take one step and return max|U⁺ − U|."""
        energy, scratch, rate = self.energy, self._scratch, 1 / self.scheme.tau
        energy.forcing(self.u, scratch)
        if self.step == 0:
            self._carry[...] = scratch - (rate / 2 + self._damping) * self._spectrum
        if self.step == 0 and self.scheme.startup == "euler":
            inertia = rate + self.scheme.stabilizer_a
            scratch[...] = (inertia * self._spectrum - scratch) / (inertia + energy.stiffness)
            self._spectrum[...] = scratch
        else:
            arrays = self._spectrum, self._carry, scratch, self._damping, self._solve
            spread(_update, energy.threads, scratch.size, *map(flat, arrays), rate)
        self.u, self.previous = energy.fft.backward(scratch, self.previous), self.u
        self.step += 1
        return max(spread(_change, energy.threads, self.u.size, flat(self.u), flat(self.previous)))

    def modification(self) -> float:
        """What the energy law adds to E[U] to make the modified energy."""
        energy, scheme = self.energy, self.scheme
        change = energy.fft.forward(self.u - self.previous, self._scratch)
        weight = self._damping / 2 + (1 / (4 * scheme.tau) + _law_constant(energy))
        return energy.form(weight, change)

    def save(self) -> Checkpoint:
        arrays = {name.lstrip("_"): getattr(self, name) for name in self._STATE}
        return {name: array.copy() for name, array in arrays.items()} | {
            "step": np.array(self.step)
        }

    def restore(self, saved: Checkpoint) -> None:
        self.step = int(saved["step"])
        for name in self._STATE:
            getattr(self, name)[...] = saved[name.lstrip("_")]


def _law_constant(energy: Energy) -> float:
    """C_h = max|W″|/(2ε) + γ ‖L⁻¹‖/2 + M |Ω|/2."""
    model = energy.model
    well = float(well_curvature(WELL_HIGH)) / model.epsilon
    return (well + model.gamma * energy.inverse_symbol.max() + model.penalty * energy.volume) / 2


def energy_law_step(energy: Energy) -> float:
    """1/(3 C_h): up to this τ the modified energy provably falls, for the linear indicator."""
    return 1 / (3 * _law_constant(energy))


def stability_limit(energy: Energy, scheme: Scheme) -> tuple[float, str]:
    """The τ below which every mode of a field in [0, 1] is linearly stable, and what sets it.

    A mode whose explicit terms have the stiffness c is stable if 3c < 4/τ + 4(A + γB/λ) + εK.
    """
    model = energy.model
    well = float(well_curvature(0.0)) / model.epsilon
    coupled = (1.5**2 if model.smooth else 1.0) * energy.coupling
    excess = 3 * (well + coupled) - 4 * scheme.damping(energy) - energy.stiffness
    worst = int(excess.argmax())
    cause = "the volume penalty" if worst == 0 else "the long-range term"
    limit = 4 / excess.flat[worst] if excess.flat[worst] > 0 else np.inf
    return float(limit), cause if coupled.flat[worst] > well else "the double well"


@compiled("void(i8, i8, A, A, A, A, A, f8)")
def _update(
    start: int,
    stop: int,
    spectrum: Array,
    carry: Array,
    scratch: Array,
    damping: Array,
    solve: Array,
    rate: float,
) -> None:
    """`scratch` brings the spectrum of g(U), and leaves with a copy of the new spectrum."""
    spectrum, carry = spectrum[2 * start : 2 * stop], carry[2 * start : 2 * stop]
    scratch, damping, solve = scratch[2 * start : 2 * stop], damping[start:stop], solve[start:stop]
    for i in range(solve.size):
        damp, by = damping[i], solve[i]
        for j in range(2):
            at = 2 * i + j
            now, force = spectrum[at], scratch[at]
            new = by * (2 * ((rate + damp) * now - force) + carry[at])
            carry[at] = force - (rate / 2 + damp) * now
            spectrum[at] = new
            scratch[at] = new


@compiled("f8(i8, i8, A, A)")
def _change(start: int, stop: int, new: Array, old: Array) -> float:
    new, old = new[start:stop], old[start:stop]
    # Floats that are not negative sort as their bit patterns do, and an integer maximum vectorises.
    largest: Any = 0
    for i in range(new.size):
        largest = max(largest, np.float64(abs(new[i] - old[i])).view(np.int64))
    return np.int64(largest).view(np.float64)
