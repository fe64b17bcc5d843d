"""Bond-orientational order, and the lattice that it names."""

import math
from dataclasses import dataclass

import numpy as np

from nok.patterns.neighbours import first_shell

LEAST_ORDER = (1 + math.sqrt(2)) / 3
"""psi6 of the 75 degree rhombic lattice, which is half way from hexagonal to square."""

IDEAL = {
    "sc": (6, 0.76376, 0.35355),
    "fcc": (12, 0.19094, 0.57452),
    "bcc": (14, 0.03637, 0.51069),
}
"""Shell size, Q4 and Q6 of the perfect cubic lattices."""

# Disorder shrinks (Q4, Q6) but hardly turns it. The closest pair to tell apart by its
# direction is FCC and hexagonal close packing, so half their angle is the tolerance.
_TURN = (math.atan2(*IDEAL["fcc"][1:]) - math.atan2(0.09722, 0.48476)) / 2


@dataclass(frozen=True, eq=False)
class Order:
    """`lattice` is "square", "hexagonal", "sc", "bcc", "fcc" or "other".

    `psi4` and `psi6` (2D) and `q4` and `q6` (3D) are taken over all bonds of the first shell,
    which holds `coordination` neighbours; they are NaN where they do not apply.
    """

    lattice: str = "other"
    coordination: int = 0
    psi4: float = math.nan
    psi6: float = math.nan
    q4: float = math.nan
    q6: float = math.nan


def classify(points: np.ndarray, cell: np.ndarray) -> Order:
    """The order of `points` (n, d), repeated by the lattice vectors in the rows of `cell`."""
    points, cell = np.asarray(points, dtype=float), np.asarray(cell, dtype=float)
    if len(cell) == 1 or len(points) == 0:
        return Order()
    bonds, shell = first_shell(points, cell)
    if len(cell) == 2:
        psi4, psi6 = bond_order(bonds, 4), bond_order(bonds, 6)
        name, psi = {4: ("square", psi4), 6: ("hexagonal", psi6)}.get(shell, ("other", 0.0))
        return Order(name if psi >= LEAST_ORDER else "other", shell, psi4=psi4, psi6=psi6)
    q4, q6 = steinhardt(bonds, 4), steinhardt(bonds, 6)
    for name, (size, ideal4, ideal6) in IDEAL.items():
        turn = abs(math.atan2(q4, q6) - math.atan2(ideal4, ideal6))
        if shell == size and q6 >= LEAST_ORDER * ideal6 and turn <= _TURN:
            return Order(name, shell, q4=q4, q6=q6)
    return Order("other", shell, q4=q4, q6=q6)


def bond_order(bonds: np.ndarray, fold: int) -> float:
    """psi_n = |mean of exp(i n theta)| over plane bonds at angles theta."""
    return float(abs(np.exp(1j * fold * np.arctan2(bonds[:, 1], bonds[:, 0])).mean()))


def steinhardt(bonds: np.ndarray, degree: int) -> float:
    """Q_l = sqrt(4 pi / (2l + 1) sum_m |mean of Y_lm|^2) over bonds in space."""
    from scipy.special import lpmv

    x, y, z = (bonds / np.linalg.norm(bonds, axis=1, keepdims=True)).T
    total = 0.0
    for m in range(degree + 1):
        mean = (lpmv(m, degree, z.clip(-1, 1)) * np.exp(1j * m * np.arctan2(y, x))).mean()
        total += (2 if m else 1) * abs(mean) ** 2 / math.perm(degree + m, 2 * m)
    return math.sqrt(total)
