"""The tables of a study as one labelled dataset."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nok.config.settings import setting_of
from nok.config.values import show
from nok.storage.netcdf import NULL
from nok.studies.tables.optimal import OPTIMAL, OPTIMAL_FURTHER
from nok.studies.tables.points import FURTHER, RESULTS

# Points from a table need not fill the product of their axes, which can be vastly larger.
MAX_CELLS_PER_POINT = 10


def summary_dataset(points: pd.DataFrame, optimal: pd.DataFrame, axes: Sequence[str]) -> xr.Dataset:
    """Per-point results over the axes, and the optimal ones over all axes but `seed`."""
    results = RESULTS | {name: text for name, text in FURTHER.items() if name in points}
    decided = OPTIMAL | {name: text for name, text in OPTIMAL_FURTHER.items() if name in optimal}
    varying, fixed = split_settings(points, [name for name in points if name not in results])
    names = {name: setting_of(name).help for name in varying if name not in axes} | results
    renamed = {name: f"optimal_{name}" for name in decided if name in results}
    best_names = {renamed.get(name, name): text for name, text in decided.items()}
    best, unseeded = optimal.rename(columns=renamed), [axis for axis in axes if axis != "seed"]
    if fills(points, axes):
        parts = [over_axes(points, names, axes), over_axes(best, best_names, unseeded)]
    else:
        names |= {axis: setting_of(axis).help for axis in axes}
        best_names |= {f"optimal_{axis}": setting_of(axis).help for axis in unseeded}
        best = best.rename(columns={axis: f"optimal_{axis}" for axis in unseeded})
        parts = [over_rows(points, names, "point"), over_rows(best, best_names, "setting")]
    dataset = xr.merge(parts, join="exact", compat="no_conflicts")
    dataset.attrs = {name: value for name, value in fixed.items() if name not in axes}
    return dataset


def split_settings(
    table: pd.DataFrame, settings: Sequence[str]
) -> tuple[list[str], dict[str, Any]]:
    """The settings that vary, and the value of each other one."""
    varying = [name for name in settings if table[name].nunique(dropna=False) > 1]
    fixed = table.iloc[0][[name for name in settings if name not in varying]]
    return varying, {name: NULL if pd.isna(value) else value for name, value in fixed.items()}


def fills(table: pd.DataFrame, axes: Sequence[str]) -> bool:
    """Whether the axes tell the rows apart, and leave few enough gaps to be dimensions."""
    cells = math.prod(table[axis].nunique(dropna=False) for axis in axes)
    distinct = not table.duplicated(axes).any() if axes else len(table) == 1
    return distinct and cells <= MAX_CELLS_PER_POINT * len(table)


def over_axes(table: pd.DataFrame, names: Mapping[str, str], axes: Sequence[str]) -> xr.Dataset:
    """The columns `names`, which map to their long names, with a dimension for each axis."""
    labels = {axis: np.unique(_coordinate(table[axis]), return_inverse=True) for axis in axes}
    shape = tuple(len(values) for values, _ in labels.values())
    cells = np.ravel_multi_index([at for _, at in labels.values()], shape) if axes else [0]
    filled = table[list(names)].set_axis(cells).reindex(range(math.prod(shape)))
    return xr.Dataset(
        {n: (axes, _array(filled[n]).reshape(shape), _metadata(n, names[n])) for n in names},
        {a: (a, values, _metadata(a, setting_of(a).help)) for a, (values, _) in labels.items()},
    )


def over_rows(table: pd.DataFrame, names: Mapping[str, str], dimension: str) -> xr.Dataset:
    return xr.Dataset({n: (dimension, _array(table[n]), _metadata(n, names[n])) for n in names})


def _coordinate(column: pd.Series) -> np.ndarray:
    if column.isna().any():
        return np.array([NULL if pd.isna(value) else show(value) for value in column.tolist()])
    return _array(column)


def _array(column: pd.Series) -> np.ndarray:
    """A NumPy array that NetCDF can hold: gaps are NaN among numbers and "" among text."""
    content = pd.api.types.infer_dtype(column, skipna=True)
    if content in ("string", "mixed", "mixed-integer"):
        return column.astype(str).fillna("").to_numpy(dtype=object)
    if column.isna().any():
        return column.to_numpy(dtype=float, na_value=np.nan)
    return column.to_numpy(dtype={"boolean": bool, "integer": int}.get(content, float))


def _metadata(name: str, long_name: str) -> dict[str, str]:
    return {
        "long_name": long_name.removesuffix("."),
        "units": "s" if name == "wall_seconds" else "1",
    }
