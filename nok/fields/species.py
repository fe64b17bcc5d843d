"""Which axis of an array, if any, runs over two species."""

import dataclasses

import numpy as np

from nok.errors import InputError
from nok.fields.labelled import AXES, Axis, Index, LabelledArray, check_size, describe
from nok.fields.values import checked_values
from nok.geometry.grid import Array

_NAMES = {"species", "phase", "phases", "component", "components"}


def split_species(
    array: LabelledArray, species: int | None, dim: int | None, frame: int | None, notes: list[str]
) -> list[LabelledArray]:
    """An array for each of the model's `species`, or for as many as it plainly has if that is None.

    Three phases give three arrays, for `without_background`.
    """
    shape, size = array.shape, describe(array.shape)
    axes = array.axes or (Axis(),) * len(shape)
    short = [i for i, n in enumerate(shape) if n in (2, 3) and axes[i].role not in (*AXES, "t")]
    found = [i for i in short if _NAMES & set(axes[i].name.lower().split("_"))]
    if species == 1:
        if found and (frame is None or axes[found[0]].name == "species"):
            raise InputError(
                f'its axis "{axes[found[0]].name}" holds two species, and the binary model has '
                "one; set model to ternary, or save one species."
            )
        return [array]
    if not found and species is None:
        spare = array.rank == dim + 1 if dim else array.rank > 2
        if spare and frame is None and not array.own:
            found = [i for i in short if shape[i] == 2 and _exclusive(array, i)][:1]
        if not found:
            return [array]
        notes.append(f"took axis {found[0]} of {size} to hold two species (model)")
    found = found or [i for i in short if shape[i] == 2] or short
    if not found or array.rank <= (dim or 1):
        raise InputError(
            f"the array is {size}, which is one species{f' in {dim}D' if dim else ''}, and the "
            "ternary model has two; stack them along a first axis, save them as u1 and u2, or "
            "set model to binary."
        )
    if len(found) > 1:
        raise InputError(
            f"cannot tell which axis of {size} holds the species; save them as u1 and u2, or "
            'name the axis "species" in a NetCDF file or a DataArray.'
        )
    labels = axes[found[0]].coordinate
    order = range(shape[found[0]]) if labels is None else np.argsort(labels).tolist()
    return [_part(array, found[0], position) for position in order]


def without_background(phases: Array, notes: list[str]) -> Array:
    """u₁ and u₂ of three phases, if these fill the space and the first is plainly u₀."""
    means = phases.reshape(3, -1).mean(axis=1)
    if np.ptp(phases.sum(axis=0)) > 0.02 * np.ptp(phases) or means.argmax():
        raise InputError(
            "the array has three layers, which are not plainly the phases u0, u1 and u2: those "
            "have a constant sum, and the background u0 is the largest. Save only u1 and u2."
        )
    notes.append("took the first of three phases for the background")
    return phases[1:]


def stacked(arrays: list[LabelledArray]) -> LabelledArray:
    """Arrays of one shape, along a first axis of species."""
    first = arrays[0]

    def read(index: Index) -> Array:
        at, *rest = index
        assert not isinstance(at, slice)
        return arrays[at].read(tuple(rest))

    axes = (Axis("species"), *(first.axes or (Axis(),) * len(first.shape)))
    return dataclasses.replace(first, shape=(len(arrays), *first.shape), read=read, axes=axes)


def _part(array: LabelledArray, axis: int, position: int) -> LabelledArray:
    axes = array.axes[:axis] + array.axes[axis + 1 :]
    return dataclasses.replace(
        array,
        shape=array.shape[:axis] + array.shape[axis + 1 :],
        read=lambda index: array.read((*index[:axis], position, *index[axis:])),
        axes=axes if any(each.name for each in axes) else (),
    )


def _exclusive(array: LabelledArray, axis: int) -> bool:
    """Whether two layers keep out of each other's way, as species do and frames do not."""
    check_size(array.shape)
    whole = (slice(None),) * (len(array.shape) - 1)
    one, other = (checked_values(_part(array, axis, i).read(whole)) for i in (0, 1))
    low = min(one.min(), other.min())
    tops = one.max() - low, other.max() - low
    return bool(min(tops) > 0.5 * max(tops) and (one + other).max() - 2 * low < 1.25 * max(tops))
