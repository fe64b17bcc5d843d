"""Any object with a symbol, completed to a kernel and checked wherever it is evaluated."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nok.errors import InputError
from nok.geometry.grid import Array
from nok.models.kernels.calling import evaluate
from nok.models.kernels.fractional import FractionalKernel
from nok.models.kernels.gaussian import GaussianKernel
from nok.models.kernels.kernel import Kernel
from nok.models.kernels.power import PowerKernel

# Relative to lambda(1), less than this is rounding.
_ROUNDING = 1e-13
# Differences of fourth order: relative to k, this step leaves about 1e-11 of rounding, and
# follows a symbol that ripples a hundred times.
_STEP = 1e-4
_PROBES = np.geomspace(1.1, 47, 9)


def as_kernel(kernel: Any, name: str = "") -> Kernel:
    """A kernel from any object with `symbol(k, dim)`. A built-in one is returned as it is.

    The object may have `slope(k, dim)` and a `fingerprint` too. Errors call it `name`.
    """
    if type(kernel) in (PowerKernel, GaussianKernel, FractionalKernel, CheckedKernel):
        return kernel
    if not callable(getattr(kernel, "symbol", None)):
        raise InputError(
            f"kernel: {kernel!r} is not valid; give a PowerKernel, a GaussianKernel, "
            "a FractionalKernel, a DensityKernel or an object with symbol(k, dim)."
        )
    return CheckedKernel(kernel, name or getattr(kernel, "__name__", type(kernel).__name__))


class CheckedKernel:
    """A user's kernel. It equals the object that it wraps, and has its attributes."""

    def __init__(self, wrapped: Any, name: str) -> None:
        self.wrapped, self._name = wrapped, name
        self._floors: dict[int, float] = {}
        self._slope_checked: set[int] = set()

    def symbol(self, k: ArrayLike, dim: int) -> Array:
        k = np.asarray(np.abs(np.asarray(k, dtype=float)))
        floor, values = self._floor(dim), self._finite("symbol", k, dim)
        wrong = (k > 0) & (values <= np.where(k < 1, 0, floor))
        if wrong.any():
            at = np.argmin(np.where(wrong, k, np.inf))
            value = values.flat[at]
            fault = f"negative ({value:.3g})" if value < -floor else "zero"
            raise InputError(
                f"{self._what('symbol')} is {fault} at k = {k.flat[at]:.6g} in {dim}D; "
                "the energy divides by it, so it must be positive for every k > 0."
            )
        values[k == 0] = 0
        return values

    def slope(self, k: ArrayLike, dim: int) -> Array:
        k = np.asarray(np.abs(np.asarray(k, dtype=float)))
        slope, moving = np.zeros_like(k), k > 0
        if callable(getattr(self.wrapped, "slope", None)):
            self._check_slope(dim)
            slope[moving] = self._finite("slope", k[moving], dim)
        else:
            slope[moving] = self._differences(k[moving], dim)
        return slope

    @property
    def fingerprint(self) -> str:
        if own := getattr(self.wrapped, "fingerprint", None):
            return str(own() if callable(own) else own)
        digest = hashlib.sha256()
        for dim in (1, 2, 3):
            try:
                values = self.symbol(np.geomspace(0.1, 1000, 81), dim)
            except InputError:
                # A kernel need not exist in every dimension.
                continue
            digest.update(" ".join(f"{value:.10e}" for value in values).encode())
        return f"{self._name}({digest.hexdigest()[:16]})"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "wrapped":
            raise AttributeError(name)
        return getattr(self.wrapped, name)

    def __eq__(self, other: object) -> bool:
        return bool(self.wrapped == (other.wrapped if isinstance(other, CheckedKernel) else other))

    def __hash__(self) -> int:
        return hash(self.wrapped if self.wrapped.__hash__ else type(self.wrapped))

    def __repr__(self) -> str:
        return repr(self.wrapped)

    def _what(self, function: str) -> str:
        return f"kernel: {self._name}: the {function}"

    def _finite(self, function: str, k: Array, dim: int) -> Array:
        values = evaluate(getattr(self.wrapped, function), k, dim, self._what(function))
        if not np.isfinite(values).all():
            at = k[~np.isfinite(values)].min()
            mend = "check its formula there" if at else "return 0 there, as np.where(k > 0, …, 0)"
            raise InputError(
                f"{self._what(function)} is not finite at k = {at:.6g} in {dim}D; {mend}."
            )
        return values

    def _floor(self, dim: int) -> float:
        """The size below which the symbol counts as zero, as it must at k = 0."""
        if dim not in self._floors:
            origin, unit = self._finite("symbol", np.array([0.0, 1.0]), dim)
            if abs(origin) > 1e3 * _ROUNDING * abs(unit):
                raise InputError(
                    f"{self._what('symbol')} is {origin:.3g} at k = 0 in {dim}D, not zero; "
                    "the operator must send a constant to 0, so subtract that value."
                )
            self._floors[dim] = _ROUNDING * abs(unit)
        return self._floors[dim]

    def _differences(self, k: Array, dim: int) -> Array:
        a, b, c, d = self.symbol(np.multiply.outer(1 + _STEP * np.array([-2, -1, 1, 2]), k), dim)
        return np.asarray((8 * (c - b) - (d - a)) / (12 * _STEP * k))

    def _check_slope(self, dim: int) -> None:
        """A wrong slope would give a crystal the wrong period, and nothing else would show it."""
        if dim in self._slope_checked:
            return
        given, found = self._finite("slope", _PROBES, dim), self._differences(_PROBES, dim)
        wrong = abs(given - found) > 1e-4 * self.symbol(_PROBES, dim) / _PROBES
        if wrong.any():
            at = wrong.argmax()
            raise InputError(
                f"{self._what('slope')} is {given[at]:.6g} at k = {_PROBES[at]:.6g} in {dim}D, "
                f"but the symbol's derivative is {found[at]:.6g}; correct it, or leave it out."
            )
        self._slope_checked.add(dim)
