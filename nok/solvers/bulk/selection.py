"""Which phases a comparison holds."""

import difflib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nok.errors import InputError
from nok.models.base import BaseModel
from nok.solvers.bulk.candidates import Motif
from nok.solvers.bulk.catalogues import catalogue_of
from nok.solvers.bulk.templates import CustomPhase

Choice = str | CustomPhase | Sequence[str | CustomPhase]


class Selection(NamedTuple):
    """`names` are the candidates, `named` those that were asked for one by one, and `custom` the
    user's own. `motifs` has every small cell of the model, chosen or not.
    """

    names: list[str]
    named: set[str]
    custom: dict[str, CustomPhase]
    motifs: Mapping[str, Sequence[Motif]]
    complete: bool


def select(model: BaseModel, dim: int, phases: Choice = "all") -> Selection:
    """Check a choice of phases. The uniform state is always compared, and is not listed."""
    catalogue = catalogue_of(model)
    motifs = catalogue.candidates(model, dim)
    known = [*motifs, *(catalogue.templates or {}).get(dim, ())]
    chosen = [phases] if isinstance(phases, str | CustomPhase) else list(phases)
    if not chosen:
        raise InputError('phases: the list is empty; give some phases, or "all".')
    named: set[str] = set()
    custom: dict[str, CustomPhase] = {}
    for each in chosen:
        if isinstance(each, CustomPhase):
            if catalogue.templates is None:
                raise InputError(f"phases: {each.name}: only the binary model takes a new phase.")
            if each.name in (*known, *custom, "all", "uniform"):
                raise InputError(f'phases: the name "{each.name}" is taken; choose another.')
            if (own := each.template.grid.dim) > dim:
                raise InputError(f"phases: {each.name}: it varies in {own}D; set dim: {own}.")
            custom[each.name] = each
        elif each in (*known, "all", "uniform"):
            named.add(each)
        else:
            close = difflib.get_close_matches(str(each).lower(), known, n=1)
            mend = f'did you mean "{close[0]}"?' if close else f"choose from {', '.join(known)}."
            raise InputError(f'phases: "{each}" is not a phase in {dim}D; {mend}')
    names = [name for name in known if name in named or "all" in named]
    return Selection([*names, *custom], {*named, *custom}, custom, motifs, names == known)
