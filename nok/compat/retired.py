"""Released functions that nok itself has no more use for."""

import numpy as np

from nok.models.binary import Model
from nok.solvers.search.grids import spectral_tail
from nok.solvers.search.motifs import Motif


def uniform_value(model: Model, volume: float) -> float:
    return model.uniform_value(volume)


def resolving_spacing(model: Model, motif: Motif, share: float) -> float:
    k, lost = spectral_tail(model, motif)
    return float(np.pi / k[min(int(np.searchsorted(lost, share)), k.size - 2)])
