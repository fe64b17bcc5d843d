"""Calling a user's function of an array, whatever it does."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Array


def evaluate(function: Callable[[Any, int], Any], x: Array, dim: int, what: str) -> Array:
    """The real values of `function` at `x`. An error about them begins with `what`."""
    flat = x.ravel()
    try:
        # A formula under np.where divides by zero or overflows in the branch that it discards.
        with np.errstate(all="ignore"):
            values = np.asarray(_on_array(function, flat, dim))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{what} raised {type(error).__name__}: {error}") from error
    if values.dtype.kind not in "biufc":
        raise InputError(f"{what} did not return numbers; return an array like its first argument.")
    if values.shape != flat.shape:
        raise InputError(
            f"{what} returned the shape {values.shape} for an argument of shape {flat.shape}; "
            "return one value for each."
        )
    if values.dtype.kind == "c" and np.any(abs(values.imag) > 1e-12 * abs(values.real)):
        raise InputError(f"{what} is complex; a radial kernel's is real.")
    return np.array(values.real, dtype=float).reshape(x.shape)


def _on_array(function: Callable[[Any, int], Any], x: Array, dim: int) -> Any:
    try:
        return function(x.copy(), dim)
    except (TypeError, ValueError):
        # It may be written for one number at a time, with `if`, `math` or `quad`.
        distinct, where = np.unique(x, return_inverse=True)
        return np.asarray([function(each, dim) for each in distinct])[where]
