"""Whether a field's last row repeats its first, as after `linspace(-1, 1, n + 1)`.

Equal edges alone prove nothing: a field may be flat there, or symmetric about the seam.
"""

import numpy as np

from nok.errors import InputError
from nok.fields.axes import step_of
from nok.fields.labelled import AXES, Axis, describe
from nok.geometry.grid import Array

ENDPOINTS = ("auto", "keep", "drop")
_ROUND_OFF = 1e-12


def without_endpoints(u: Array, axes: list[Axis], endpoint: str, notes: list[str]) -> Array:
    """`u` over exactly one period."""
    if endpoint not in ENDPOINTS:
        raise InputError(f"endpoint: {endpoint!r} is unknown; choose one of {ENDPOINTS}.")
    if endpoint == "drop":
        return u[(slice(-1),) * u.ndim]
    if endpoint == "keep" or min(u.shape) < 5 or not np.ptp(u):
        return u
    seams = [_repeats(np.moveaxis(u, i, 0), axis) for i, axis in enumerate(axes)]
    verdicts = list(zip(u.shape, seams, strict=True))
    # Axes of one length are sampled alike.
    drop = [(n, True) in verdicts and (n, False) not in verdicts for n in u.shape]
    if False not in seams:
        # People choose sizes such as 64 and 100, not 65 and 101.
        odd = [n % 4 == 1 or n % 10 == 1 or (n % 2 == 1 and True in seams) for n in u.shape]
        if all(map(max, drop, odd)):
            drop = [True] * u.ndim
        elif not any(drop) and all(n % 2 for n in u.shape):
            notes.append("kept the last row of each axis, though it equals the first (endpoint)")
    if not any(drop):
        return u
    u = u[tuple(slice(-1 if each else None) for each in drop)]
    names = " and ".join(name for name, each in zip(AXES, drop, strict=False) if each)
    notes.append(
        f"dropped the repeated endpoint along {names}, which leaves {describe(u.shape)} (endpoint)"
    )
    return u


def _repeats(rows: Array, axis: Axis) -> bool | None:
    """Whether the last of `rows` is the first again; None if this axis cannot tell."""

    def gap(i: int, j: int, share: float = 0.9) -> float:
        return float(np.quantile(np.abs(rows[i] - rows[j]), share))

    noise = _ROUND_OFF * float(np.ptp(rows))
    seam, step = gap(0, -1, 1), min(gap(0, 1), gap(-1, -2))
    if seam > max(noise, 0.01 * step):
        return False
    # A mask has equal neighbouring rows by chance.
    if step > 100 * noise and len(np.unique(rows[:3])) > 2:
        if gap(1, -2) > max(100 * seam, 0.1 * step):
            return True
        kept, dropped = _roughness(rows), _roughness(rows[:-1])
        if max(kept, dropped) > 100 * min(kept, dropped):
            return dropped < kept
    if axis.coordinate is None:
        return None
    kept, dropped = (_digits(n * step_of(axis)) for n in (len(rows), len(rows) - 1))
    return None if kept == dropped else dropped < kept


def _roughness(rows: Array) -> float:
    """The power of the shortest waves, which a kink at the seam raises."""
    return float((np.abs(np.fft.rfft(rows, axis=0)[3 * len(rows) // 8 :]) ** 2).sum())


def _digits(side: float) -> int:
    """How many digits it takes to write `side`, or its ratio to π; 4 stands for many."""
    for digits in (1, 2, 3):
        if any(abs(float(f"{x:.{digits}g}") / x - 1) < 1e-6 for x in (side, side / np.pi)):
            return digits
    return 4
