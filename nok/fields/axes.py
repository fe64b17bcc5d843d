"""The order, direction and step of a field's axes."""

import dataclasses

import numpy as np

from nok.errors import InputError
from nok.fields.labelled import AXES, Axis
from nok.geometry.grid import Array


def oriented(u: Array, axes: list[Axis], notes: list[str]) -> tuple[Array, list[Axis]]:
    """`u` and its axes in the order x, y, z, each along a rising coordinate."""
    roles = [axis.role for axis in axes]
    named = [role for role in roles if role]
    if len(set(named)) < len(named):
        names = ", ".join(axis.name for axis in axes)
        raise InputError(f"two of the axes {names} have one direction; name them x, y and z.")
    spare = (role for role in AXES if role not in named)
    order = np.argsort([role or next(spare) for role in roles]).tolist()
    if order != sorted(order):
        notes.append(f"reordered the axes ({', '.join(axis.name for axis in axes)})")
    u, axes = u.transpose(order), [axes[i] for i in order]
    for i, axis in enumerate(axes):
        if axis.coordinate is not None and step_of(axis) < 0:
            u = np.flip(u, i)
            axes[i] = dataclasses.replace(axis, coordinate=axis.coordinate[::-1])
            notes.append(f"reversed the falling coordinate {axis.name}")
    return u, axes


def step_of(axis: Axis) -> float:
    """The spacing of an axis's coordinate, or NaN if it has none."""
    if axis.coordinate is None:
        return np.nan
    steps = np.diff(axis.coordinate.astype(float))
    step = float(steps.mean())
    # The allowance is for coordinates that were printed with few digits.
    drift = np.abs(np.cumsum(steps - step)).max()
    if not step or not (drift < 0.15 * abs(step) or np.allclose(steps, step, rtol=0.01, atol=0)):
        raise InputError(
            f'the coordinate "{axis.name}" is not evenly spaced; '
            "interpolate the field to a uniform grid."
        )
    return step


def box_of(axes: list[Axis], shape: tuple[int, ...]) -> tuple[Array | None, Array | None]:
    """The cell that the coordinates span and its first point, if every axis has one."""
    coordinates = [axis.coordinate for axis in axes if axis.coordinate is not None]
    if len(coordinates) < len(axes):
        return None, None
    sides = np.array([step_of(axis) for axis in axes]) * shape
    # Whole numbers in steps of one count points: they give the box's shape but no length.
    if all(each.dtype.kind in "iu" for each in coordinates) and np.array_equal(sides, shape):
        return np.diag(2 * sides / sides[0]), None
    digits = 6 if any(each.dtype.itemsize < 8 for each in coordinates) else 13
    cell = np.diag([float(f"{side:.{digits}g}") for side in sides])
    return cell, np.array([each[0] for each in coordinates], dtype=float)
