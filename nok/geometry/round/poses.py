"""Bodies that move rigidly on a sphere or in a disc."""

import numpy as np

from nok.geometry.round.rings import RoundSpace
from nok.geometry.space import Array


class Poses:
    """Bodies at `places`, each with three variables: two shifts and a turn, all as lengths.

    A turn is measured at the distance `arm` from a body's centre.
    """

    def __init__(self, space: RoundSpace, places: Array, on_rim: Array, arm: float) -> None:
        self.frames, motions = space.frames(places, on_rim)
        self._motions = motions / np.array([1, 1, arm])[:, None, None]
        self._squares = self._motions @ self._motions
        self._rates = np.sqrt(np.maximum(-np.trace(self._squares, axis1=2, axis2=3) / 2, 1e-200))

    def moved(self, amounts: Array) -> tuple[Array, Array]:
        """The frames after moving by these rows of variables, and their derivatives by each."""
        # Rodrigues' formula, which holds for a shift too as its rate goes to zero.
        angle = amounts * self._rates
        first, half = np.sin(angle) / self._rates, np.sin(angle / 2) / self._rates
        steps = first[..., None, None] * self._motions + np.eye(3)
        steps += 2 * half[..., None, None] ** 2 * self._squares
        (a, b, c), (along, across, about) = steps.swapaxes(0, 1), self._motions.swapaxes(0, 1)
        once, rest = self.frames @ a, b @ c
        frames = once @ rest
        return frames, np.stack([once @ along @ rest, once @ across @ rest, frames @ about], axis=1)
