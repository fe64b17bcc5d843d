"""The time schemes, by the names that the setting `scheme` takes."""

import dataclasses
from typing import Any

from nok.errors import InputError
from nok.solvers.flow.bdf2 import Scheme

SCHEMES = {"bdf2": Scheme}


def named_scheme(name: str, **settings: Any) -> Scheme:
    """The scheme of that name, with those of the `settings` that it takes."""
    if name not in SCHEMES:
        raise InputError(f"scheme: {name!r} is unknown; choose from {', '.join(SCHEMES)}.")
    kind = SCHEMES[name]
    return kind(**{field.name: settings[field.name] for field in dataclasses.fields(kind)})
