"""Each cluster's angles as variables of their own.

Turning a double bubble costs even less than moving it. A patch has no exact rotation, so the
turned one is a Taylor series in the angle, which holds until the cluster is cut out anew.
"""

import itertools
import math

import numpy as np

from nok.geometry.grid import Grid
from nok.geometry.space import Array

# How far a cluster's rim may turn on its patch, in ε.
TURN_REACH = 0.3


class Turns:
    """The `spectra` of patches (bubble, species, modes), turned about the origin of `vectors`."""

    def __init__(self, patch: Grid, spectra: Array, vectors: Array) -> None:
        fft, planes = patch.transform(), list(itertools.combinations(range(patch.dim), 2))
        places = vectors.reshape(patch.dim, -1, 1, *patch.shape)
        modes = np.array(np.broadcast_arrays(*patch.modes(signed=True)))
        waves = 1j * np.tensordot(patch.reciprocal.T, modes, 1)
        shiftable = (modes == np.array(np.broadcast_arrays(*patch.modes()))).all(axis=0)

        def spin(spectrum: Array, a: int, b: int) -> Array:
            along_a, along_b = (fft.backward(waves[axis] * spectrum) for axis in (a, b))
            return np.asarray(fft.forward(places[b] * along_a - places[a] * along_b) * shiftable)

        # In 3D the mixed terms are left out, so that higher ones would gain little.
        self._orders = np.arange(1, 5 if patch.dim == 2 else 3)
        terms = []
        for plane in planes:
            term = spectra
            for order in self._orders:
                term = spin(term, *plane)
                terms.append(term.reshape(len(term), -1) / math.factorial(order))
        self.count, self._rest = len(planes), spectra
        self._terms, self._multiplicity = np.stack(terms, axis=1).view(float), patch.multiplicity()

    def spectra(self, angles: Array) -> Array:
        self._angles = angles[:, :, None]
        powers = (self._angles**self._orders).reshape(len(angles), 1, -1)
        return np.asarray(
            self._rest + (powers @ self._terms).view(complex).reshape(self._rest.shape)
        )

    def torques(self, force: Array) -> Array:
        """The sum over the modes of `force` against the latest spectra's derivative by each angle."""
        weighted = (force * self._multiplicity).reshape(len(force), -1).view(float)
        each = (self._terms @ weighted[:, :, None]).reshape(len(force), self.count, -1)
        return np.asarray((each * self._orders * self._angles ** (self._orders - 1)).sum(axis=2))
