"""The time schemes, by the names that the setting `scheme` takes."""

import dataclasses
from typing import Any

from nok.errors import InputError
from nok.solvers.flow.adaptive import AdaptiveScheme
from nok.solvers.flow.bdf2 import Scheme
from nok.solvers.flow.stepper import FlowScheme

SCHEMES: dict[str, Any] = {"bdf2": Scheme, "adaptive": AdaptiveScheme}


def named_scheme(name: str, **settings: Any) -> FlowScheme:
    """The scheme of that name, with those of the `settings` that it takes."""
    if name not in SCHEMES:
        raise InputError(f"scheme: {name!r} is unknown; choose from {', '.join(SCHEMES)}.")
    kind = SCHEMES[name]
    scheme: FlowScheme = kind(**{f.name: settings[f.name] for f in dataclasses.fields(kind)})
    return scheme
