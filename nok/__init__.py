"""Ground states and dynamics of the nonlocal Ohta-Kawasaki model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nok import compat

if TYPE_CHECKING:
    from nok.api import flow as flow
    from nok.api import ground_state as ground_state
    from nok.api import relax as relax
    from nok.errors import InputError as InputError
    from nok.errors import NokError as NokError
    from nok.errors import NokWarning as NokWarning
    from nok.geometry.grid import Grid as Grid
    from nok.models.binary import Model as Model
    from nok.models.energy import Energy as Energy
    from nok.models.kernels.builtin import GaussianKernel as GaussianKernel
    from nok.models.kernels.builtin import PowerKernel as PowerKernel
    from nok.patterns import analyse as analyse
    from nok.patterns import structure_factor as structure_factor
    from nok.solvers.bulk import compare_phases as compare_phases
    from nok.solvers.state import State as State

# Loaded on first use, so that reading a config does not pay for the solver's imports.
_HOMES = {
    "api": ("flow", "ground_state", "relax"),
    "solvers.bulk": ("compare_phases",),
    "models.energy": ("Energy",),
    "errors": ("InputError", "NokError", "NokWarning"),
    "geometry.grid": ("Grid",),
    "models.binary": ("Model",),
    "patterns": ("analyse", "structure_factor"),
    "solvers.state": ("State",),
    "models.kernels.builtin": ("GaussianKernel", "PowerKernel"),
}
__all__ = [name for names in _HOMES.values() for name in names]

compat.install()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"nok.{module}"), name)
    raise AttributeError(f"module 'nok' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
