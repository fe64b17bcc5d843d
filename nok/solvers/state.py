"""A solver's result, with its pattern and its labelled form."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nok.geometry.grid import Array, Grid
from nok.patterns import Pattern, analyse
from nok.solvers.solution import Solution

if TYPE_CHECKING:
    import xarray as xr

_PATTERN = (
    "morphology",
    "n_bubbles",
    "n_stripes",
    "n_holes",
    "lattice",
    "psi4",
    "psi6",
    "q4",
    "q6",
)
_HISTORY = {
    "step": "solver step",
    "time": "time",
    "energy": "energy",
    "modified_energy": "modified energy of the BDF2 energy law",
    "residual": "largest change of u per unit time",
}
_CANDIDATES = {
    "morphology": ("morphology of the candidate", str),
    "n_bubbles": ("number of bubbles of the candidate", np.int64),
    "energy": ("energy of the candidate", float),
    "slope": ("derivative of the candidate's energy by gamma", float),
    "converged": ("1 if ranked on a fine grid, 0 if only screened", np.int8),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class State(Solution):
    """A `Solution` that also knows its `pattern` and converts to xarray."""

    @cached_property
    def pattern(self) -> Pattern:
        return analyse(self.u, self.grid)

    def attributes(self) -> dict[str, Any]:
        """The scalar results, in types that NetCDF attributes can hold."""
        return {
            "energy": self.energy,
            **{f"energy_{name}": value for name, value in self.parts._asdict().items()},
            "residual": self.residual,
            "converged": int(self.converged),
            "status": self.status,
            "message": self.message,
            "steps": self.steps,
            **{name: getattr(self.pattern, name) for name in _PATTERN},
        }

    def to_xarray(self) -> "xr.Dataset":
        """`u` on x, y and z, with the history, snapshots and candidates that the run has."""
        import xarray as xr

        axes = ("x", "y", "z")[: self.grid.dim]
        variables = {"u": _labelled(axes, self.u, "phase field")}
        for name, values in self.history.items():
            variables[name] = _labelled(("record",), values, _HISTORY[name])
        coordinates = _coordinates(self.grid, axes)
        if self.snapshots:
            times, fields = np.array(list(self.snapshots)), np.array(list(self.snapshots.values()))
            coordinates["snapshot_time"] = _labelled(("snapshot_time",), times, "time")
            variables["snapshots"] = _labelled(("snapshot_time", *axes), fields, "phase field")
        if self.candidates:
            for name, (title, kind) in _CANDIDATES.items():
                values = np.array([getattr(each, name) for each in self.candidates], dtype=kind)
                variables[f"candidate_{name}"] = _labelled(("candidate",), values, title)
        return xr.Dataset(variables, coordinates, self.attributes())


def _labelled(dims: tuple[str, ...], values: Array, title: str) -> tuple[Any, ...]:
    return dims, values, {"long_name": title, "units": "1"}


def _coordinates(grid: Grid, axes: tuple[str, ...]) -> dict[str, tuple[Any, ...]]:
    """Distance along each lattice vector; a cell that is no box also gives those vectors."""
    coordinates = {
        axis: _labelled((axis,), side * (np.arange(n) / n - 0.5), axis)
        for axis, side, n in zip(axes, grid.lengths, grid.shape, strict=True)
    }
    if not np.array_equal(grid.cell, np.diag(grid.lengths)):
        for axis, vector in zip(axes, grid.cell, strict=True):
            title = f"lattice vector along {axis}"
            coordinates[f"cell_{axis}"] = _labelled(("component",), vector, title)
    return coordinates
