"""What the bulk comparison needs to know of each model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from nok.errors import InputError
from nok.models.base import BaseModel
from nok.models.binary import Model
from nok.models.ternary import TernaryModel
from nok.solvers.bulk.candidates import CANDIDATES, Motif, uniform
from nok.solvers.bulk.cell import BulkModel, Crystal
from nok.solvers.bulk.cluster_candidates import cluster_candidates, uniform_mixture
from nok.solvers.bulk.cluster_naming import identify_clusters
from nok.solvers.bulk.naming import Identity, identify
from nok.solvers.bulk.templates import TEMPLATES


class Catalogue(NamedTuple):
    """`candidates` refuses a model that has no bulk phases. Layers must be among them.

    `options` are further arguments of `BulkModel`. `templates` names the further candidates of
    each dimension; it is None if the model cannot start from a template.
    """

    candidates: Callable[[Any, int], Mapping[str, Sequence[Motif]]]
    uniform: Callable[[BulkModel, int], Crystal]
    identify: Callable[[Crystal], Identity]
    options: Mapping[str, Any]
    templates: Mapping[int, Sequence[str]] | None = None


def _binary_candidates(model: Model, dim: int) -> Mapping[str, Sequence[Motif]]:
    if model.gamma == 0:
        raise InputError("gamma: at 0 domains grow without end and have no period; give gamma > 0.")
    return CANDIDATES[dim]


CATALOGUES: dict[type, Catalogue] = {
    Model: Catalogue(_binary_candidates, uniform, identify, {"most_swelling": 4.0}, {3: TEMPLATES}),
    TernaryModel: Catalogue(
        cluster_candidates,
        uniform_mixture,
        identify_clusters,
        {"shifting": True, "most_swelling": 1.5},
    ),
}


def catalogue_of(model: BaseModel) -> Catalogue:
    return next(each for kind, each in CATALOGUES.items() if isinstance(model, kind))
