"""Two species in one picture."""

import numpy as np

from nok.geometry.space import Array

# Okabe and Ito's blue and orange, which differ in lightness as well as in hue.
SPECIES_COLOURS = ("#0072B2", "#E69F00")
BACKGROUND = "#F5F5F5"


def blend(u: Array) -> Array:
    """Red, green and blue in [0, 1] along a last axis, for two species along the first of `u`."""
    shares = np.clip(np.nan_to_num(u), 0, 1)
    shares /= np.maximum(shares.sum(axis=0), 1)
    rgb = np.array([list(bytes.fromhex(c[1:])) for c in (BACKGROUND, *SPECIES_COLOURS)]) / 255
    return np.clip(rgb[0] + np.tensordot(shares, rgb[1:] - rgb[0], (0, 0)), 0, 1)
