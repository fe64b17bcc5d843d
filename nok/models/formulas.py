"""The double well W and the indicator f. Every model, solver and loop takes them from here."""

from typing import Any

import numpy as np

from nok.numerics.jit import inlined

# Outside this interval W continues as a parabola, twice differentiably, which bounds W''.
WELL_LOW, WELL_HIGH = -1.0, 2.0


@inlined
def well(u: Any) -> tuple[Any, Any, Any]:
    """W = 18 (u − u²)², W′ and W″."""
    inside = np.minimum(np.maximum(u, WELL_LOW), WELL_HIGH)
    beyond, q = u - inside, inside * (1 - inside)
    slope, curvature = 36 * q * (1 - 2 * inside), 36 * (1 - 6 * q)
    bend = curvature * beyond
    return 18 * q * q + beyond * (slope + bend / 2), slope + bend, curvature


@inlined
def indicator(u: Any, smooth: bool) -> tuple[Any, Any, Any]:
    """f = 3u² − 2u³ if `smooth`, and u if not; f′ and f″."""
    if smooth:
        return u * u * (3 - 2 * u), 6 * u * (1 - u), 6 - 12 * u
    return u, 0 * u + 1.0, 0.0 * u


def well_curvature(u: Any) -> Any:
    """W″(u)."""
    return well(u)[2]
