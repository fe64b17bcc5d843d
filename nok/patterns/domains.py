"""Connected domains of a periodic field, in one, two or three dimensions.

The search labels every candidate and every job labels its result, so this module needs NumPy
alone: importing scipy.ndimage takes longer than labelling a 512 x 512 field.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nok.errors import InputError
from nok.fields import checked_values
from nok.fields.field import located
from nok.patterns.cleaning import FLAT, cleaned

if TYPE_CHECKING:
    from nok.geometry.grid import Grid


@dataclass(frozen=True, eq=False)
class Domains:
    """What is left of a field when it is cut at `level`.

    `morphology` is "bubbles", "stripes", "holes", "mixed" or "uniform". A bubble is a bounded
    domain and a stripe is one that winds round the torus: `stripe_dimension` is 1 for stripes in
    2D and for cylinders, 2 for lamellae, and 0 without stripes. Where the high phase is the
    matrix, `inverted` is true, the domains are those of the low phase, and the bounded ones are
    holes, never bubbles. `centroids` (n, dim; Cartesian, inside the cell) and `sizes` (length,
    area or volume) describe the bounded domains.
    """

    morphology: str
    n_bubbles: int
    n_stripes: int
    centroids: np.ndarray
    sizes: np.ndarray
    level: float
    stripe_dimension: int = 0
    inverted: bool = False
    n_holes: int = 0


def find_domains(u: np.ndarray, grid: Grid) -> Domains:
    """Label the bubbles and stripes of `u`; a domain across an edge or corner counts once."""
    with located("field"):
        u = checked_values(u)
    if u.shape != tuple(grid.shape):
        raise InputError(f"The field has shape {u.shape} but its grid has {tuple(grid.shape)}.")
    u, noise = cleaned(u)
    low, high = float(u.min()), float(u.max())
    # Bubbles fade below 0.5 at large gamma, so the cut follows the field's own range.
    level = (low + high) / 2
    # Millions of Gaussian samples span about ten standard deviations.
    if high - low < max(FLAT, 11 * noise):
        return Domains("uniform", 0, 0, np.empty((0, u.ndim)), np.empty(0), level)

    windings, counts, centres = _components(u - level, 3 * noise)
    inverted = bool(u.ndim > 1 and (windings == u.ndim).any())
    if inverted:
        windings, counts, centres = _components(level - u, 3 * noise)
    bounded = windings == 0
    kinds = set(windings.tolist())
    if kinds == {0}:
        morphology = "holes" if inverted else "bubbles"
    else:
        morphology = "stripes" if len(kinds) == 1 and u.ndim not in kinds else "mixed"
    return Domains(
        morphology=morphology,
        n_bubbles=0 if inverted else int(bounded.sum()),
        n_holes=int(bounded.sum()) if inverted else 0,
        n_stripes=int((~bounded).sum()),
        centroids=grid.origin + (centres[bounded] / u.shape % 1) @ grid.cell,
        sizes=counts[bounded] * (grid.volume / u.size),
        level=level,
        stripe_dimension=max(kinds, default=0),
        inverted=inverted,
    )


def _components(height: np.ndarray, least_peak: float) -> tuple[np.ndarray, ...]:
    """Winding dimension, point count and centre (in grid steps) of each part of `height > 0`.

    The pieces that get joined are the unbroken runs along the last axis, far fewer than points.
    """
    inside = height > 0
    begins = inside.copy()
    begins[..., 1:] &= ~inside[..., :-1]
    points, starts = np.flatnonzero(inside), np.flatnonzero(begins)
    label, image, windings = _join(len(starts), _links(inside, begins, starts), inside.ndim)

    # Weighting by height places a centre to well within a grid step.
    weight = height.ravel()[points].astype(float)
    first = np.searchsorted(points, starts)
    mass = np.add.reduceat(weight, first)
    position = np.stack(np.unravel_index(starts, inside.shape), axis=1) + image * inside.shape
    moment = position * mass[:, None]
    moment[:, -1] += np.add.reduceat(weight * points, first) - starts * mass
    moments = np.stack([np.bincount(label, column) for column in moment.T], axis=1)
    centres = moments / np.bincount(label, mass)[:, None]
    counts = np.bincount(label, np.diff(first, append=len(points)))
    real = np.bincount(label, np.maximum.reduceat(weight, first) > least_peak) > 0
    return windings[real], counts[real], centres[real]


# A periodic image (i, j, k) is held as the one integer i + j B + k B^2, which adds quickly.
_BASE = 1 << 20


def _unpack(codes: list[int], dim: int) -> np.ndarray:
    powers = _BASE ** np.arange(dim)
    shifted = np.array(codes, dtype=np.int64)[:, None] + (_BASE // 2) * powers.sum()
    return shifted // powers % _BASE - _BASE // 2


def _links(inside: np.ndarray, begins: np.ndarray, starts: np.ndarray) -> list[list[int]]:
    """Rows (a, b, image): run a touches that periodic image of run b."""
    rows = []
    for axis, n in enumerate(inside.shape):
        # Two runs that overlap do so where one of them begins.
        touching = inside & np.roll(inside, -1, axis)
        later = np.roll(begins, -1, axis)
        touching &= later if axis == inside.ndim - 1 else later | begins
        here = np.flatnonzero(touching)
        stride = int(np.prod(inside.shape[axis + 1 :]))
        wraps = here // stride % n == n - 1
        runs = np.searchsorted(starts, [here, here + stride * (1 - n * wraps)], side="right") - 1
        rows.append(np.column_stack([*runs, wraps * _BASE**axis]))
    return np.concatenate(rows).tolist()


def _join(n_runs: int, links: list[list[int]], dim: int) -> tuple[np.ndarray, ...]:
    """Each run's component and image within it, and each component's winding dimension."""
    touches: list[list[tuple[int, int]]] = [[] for _ in range(n_runs)]
    for a, b, step in links:
        touches[a].append((b, step))
        touches[b].append((a, -step))
    label, image = [-1] * n_runs, [0] * n_runs
    windings: list[int] = []
    for seed in range(n_runs):
        if label[seed] >= 0:
            continue
        label[seed] = len(windings)
        stack, loops = [seed], set()
        while stack:
            a = stack.pop()
            for b, step in touches[a]:
                if label[b] < 0:
                    label[b], image[b] = label[a], image[a] + step
                    stack.append(b)
                elif image[b] != image[a] + step:
                    # Reached again in another image: the domain is joined to its own copy.
                    loops.add(image[a] + step - image[b])
        windings.append(int(np.linalg.matrix_rank(_unpack(list(loops), dim))) if loops else 0)
    return np.array(label), _unpack(image, dim), np.array(windings)
