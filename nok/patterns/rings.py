"""The rings that bubbles form in a disc."""

from dataclasses import dataclass

import numpy as np

from nok.geometry.space import Array

# Rings lie about 0.87 of a lattice's pitch apart, and a gap of this share of it begins a new one.
_GAP = 0.3


@dataclass(frozen=True, eq=False)
class Rings:
    """The domains by their distance from the centre. Those on the rim are the last ring.

    `rings` gives each ring's count from the centre outwards, like "1+6". `ring_radii` has the mean
    distance of its centroids, and `n_rim` counts the bubbles that touch the rim.
    """

    n_rim: int = 0
    n_rings: int = 0
    rings: str = ""
    ring_radii: tuple[float, ...] = ()


def find_rings(centres: Array, on_rim: Array, area: float) -> Rings:
    """Of points (n, 2) in a disc about the origin."""
    distances = np.linalg.norm(centres, axis=1)
    inner = np.sort(distances[~on_rim])
    pitch = np.sqrt(area / max(1, len(centres) - on_rim.sum() / 2))
    groups = [
        *np.split(inner, np.flatnonzero(np.diff(inner) > _GAP * pitch) + 1),
        distances[on_rim],
    ]
    rings = [ring for ring in groups if ring.size]
    counts = "+".join(str(ring.size) for ring in rings)
    return Rings(int(on_rim.sum()), len(rings), counts, tuple(float(r.mean()) for r in rings))
