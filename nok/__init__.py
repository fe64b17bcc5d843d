"""Ground states and dynamics of the nonlocal Ohta-Kawasaki model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nok.api import flow as flow
    from nok.api import ground_state as ground_state
    from nok.api import relax as relax
    from nok.bulk import compare_phases as compare_phases
    from nok.energy import Energy as Energy
    from nok.errors import InputError as InputError
    from nok.errors import NokError as NokError
    from nok.errors import NokWarning as NokWarning
    from nok.grid import Grid as Grid
    from nok.model import Model as Model
    from nok.patterns import analyse as analyse
    from nok.patterns import structure_factor as structure_factor
    from nok.state import State as State
    from nok.symbols import GaussianKernel as GaussianKernel
    from nok.symbols import PowerKernel as PowerKernel

# Loaded on first use, so that reading a config does not pay for the solver's imports.
_HOMES = {
    "api": ("flow", "ground_state", "relax"),
    "bulk": ("compare_phases",),
    "energy": ("Energy",),
    "errors": ("InputError", "NokError", "NokWarning"),
    "grid": ("Grid",),
    "model": ("Model",),
    "patterns": ("analyse", "structure_factor"),
    "state": ("State",),
    "symbols": ("GaussianKernel", "PowerKernel"),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"nok.{module}"), name)
    raise AttributeError(f"module 'nok' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
