"""The seam between ranking states, which is the same everywhere, and proposing them."""

from collections.abc import Callable
from typing import Any, Protocol

from nok.geometry.space import Array
from nok.solvers.replay import Replay
from nok.solvers.search.shortlist import Resolutions, Shortlist, Trial


class Explorer(Protocol):
    """Knows which patterns a model forms on a space. `most` is the largest count that it tries."""

    most: int

    @property
    def grids(self) -> Resolutions: ...

    def run(self, shortlist: Shortlist, u: Array) -> Trial:
        """Screen starts, the field `u` among them, and return the shortlist's ranked winner."""


# Takes the model, the space and the replay.
ExplorerType = Callable[[Any, Any, Replay], Explorer]
