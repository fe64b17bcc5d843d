"""The latest states of a flow, and the polynomials in time through them."""

import numpy as np

from nok.geometry.grid import Array
from nok.numerics.jit import compiled, flat
from nok.solvers.observers import Checkpoint

_BLOCK = 1024


class Trail:
    """Up to `length` spectra, newest first, with their `ages` before the newest."""

    def __init__(self, spectrum: Array, length: int) -> None:
        self._spectra = np.zeros((length, *spectrum.shape), spectrum.dtype)
        self._spectra[0] = spectrum
        # Rows of `_spectra` from the newest to the oldest, so that a step moves no data.
        self._rows = np.arange(length)
        self.ages = np.zeros(1)

    @property
    def newest(self) -> Array:
        return np.asarray(self._spectra[self._rows[0]])

    def append(self, spectrum: Array, step: float, *, replace: bool = False) -> None:
        """Add the state one `step` after the newest, which with `replace` makes way for it."""
        if not replace:
            self._rows = np.roll(self._rows, 1)
        self.ages = np.append(0.0, self.ages[int(replace) :] + step)[: len(self._rows)]
        self._spectra[self._rows[0]] = spectrum

    def value_weights(self, step: float, count: int) -> Array:
        """Extrapolation by `step` through the newest `count` states."""
        ahead = self.ages[:count] + step
        gaps = ahead - ahead[:, None]
        np.fill_diagonal(gaps, ahead)
        return np.asarray((ahead / gaps).prod(axis=1))

    def rate(self, step: float, order: int) -> float:
        """σ of the backward difference: u_t ≈ σ (U⁺ − Σ wⱼ Uⱼ) at the end of `step`."""
        return float((1 / (self.ages[:order] + step)).sum())

    def slope_weights(self, step: float, order: int) -> Array:
        """The wⱼ of that backward difference."""
        weights = self.value_weights(step, order) / (self.ages[:order] + step)
        return np.asarray(weights / weights.sum())

    def combine(self, weights: Array, out: Array) -> Array:
        """Σ wⱼ Uⱼ, for weights that sum to one."""
        _combine(self._table, self._rows, weights, flat(out))
        return out

    def error_share(self, step: float, order: int) -> float:
        """A backward difference's local error, over its distance from the extrapolated state."""
        return float(1 / (1 + self.rate(step, order) * (step + self.ages[order])))

    def error(self, step: float, order: int, spectrum: Array) -> float:
        """The norm of the local error that this order would make in a step to `spectrum`."""
        weights = self.value_weights(step, order + 1)
        miss = _miss(self._table, self._rows, weights, flat(spectrum))
        return float(np.sqrt(miss)) * self.error_share(step, order)

    def save(self) -> Checkpoint:
        return {"trail": self._spectra[self._rows], "ages": self.ages.copy()}

    def restore(self, saved: Checkpoint) -> None:
        self._spectra[self._rows], self.ages = saved["trail"], saved["ages"].copy()

    @property
    def _table(self) -> Array:
        return flat(self._spectra).reshape(len(self._rows), -1)


# Both loops work on differences from the newest state, so that a field at rest stays exactly so,
# and in blocks that stay in the cache.


@compiled("void(f8[:, ::1], i8[::1], A, A)")
def _combine(table: Array, rows: Array, weights: Array, out: Array) -> None:
    for start in range(0, out.size, _BLOCK):
        newest, total = table[rows[0], start : start + _BLOCK], out[start : start + _BLOCK]
        total[:] = 0
        for j in range(1, weights.size):
            older, weight = table[rows[j], start : start + _BLOCK], weights[j]
            for i in range(total.size):
                total[i] += weight * (older[i] - newest[i])
        for i in range(total.size):
            total[i] += newest[i]


@compiled("f8(f8[:, ::1], i8[::1], A, A)")
def _miss(table: Array, rows: Array, weights: Array, target: Array) -> float:
    square, buffer = 0.0, np.empty(_BLOCK)
    for start in range(0, target.size, _BLOCK):
        newest, aim = table[rows[0], start : start + _BLOCK], target[start : start + _BLOCK]
        miss = buffer[: aim.size]
        for i in range(aim.size):
            miss[i] = aim[i] - newest[i]
        for j in range(1, weights.size):
            older, weight = table[rows[j], start : start + _BLOCK], weights[j]
            for i in range(aim.size):
                miss[i] -= weight * (older[i] - newest[i])
        for i in range(aim.size):
            square += miss[i] * miss[i]
    return square
