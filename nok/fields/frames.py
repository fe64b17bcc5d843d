"""Which axes of an array are space, and which frame to take along the other."""

import operator

import numpy as np

from nok.errors import InputError
from nok.fields.labelled import AXES, Axis, Index, LabelledArray, check_size, describe

# An unnamed axis this many times shorter than the others is as likely time or colour as space.
_SHORT = 4


def select_frame(
    array: LabelledArray, dim: int | None, frame: int | None, notes: list[str]
) -> tuple[Index, list[Axis]]:
    """The index of one field within `array`, and that field's axes. Axes of length one go."""
    shape, size = array.shape, describe(array.shape)
    axes = array.axes or (Axis(),) * len(shape)
    times = [i for i, axis in enumerate(axes) if axis.role == "t"]
    space = [i for i, n in enumerate(shape) if n != 1 and i not in times]
    if 0 in shape or not space:
        raise InputError(f"the array is {size}; a field has 1, 2 or 3 axes.")
    if len(times := [i for i in times if shape[i] > 1] or times[:1]) > 1:
        names = " and ".join(f'"{axes[i].name}"' for i in times)
        raise InputError(f"both {names} look like time; select along one of them first.")
    if not times:
        times = _unlabelled_frames(array, axes, space, dim, frame)
        space = [i for i in space if i not in times]
    if len(space) > 3:
        raise InputError(f"the array is {size}; a field has 1, 2 or 3 axes.")
    if dim is not None and len(space) != dim:
        frames = ", set frame if one axis counts frames," * (len(space) == dim + 1 and not times)
        frames += " set model if one holds two species," * (bool(frames) and 2 in shape)
        raise InputError(
            f"the array is {size}, but dim is {dim}; "
            f"set dim to {len(space)}{frames} or save a {dim}D field."
        )
    check_size(tuple(shape[i] for i in space))
    index: list[int | slice] = [slice(None) if i in space else 0 for i in range(len(shape))]
    for i in times:
        index[i] = _position(axes[i], shape[i], frame, notes)
        if axes[i].role != "t":
            notes.append(f"took axis {i} of {size} to count the frames")
    return tuple(index), [axes[i] for i in space]


def _unlabelled_frames(
    array: LabelledArray,
    axes: tuple[Axis, ...],
    space: list[int],
    dim: int | None,
    frame: int | None,
) -> list[int]:
    """The axis, if any, that counts frames though it is not called time."""
    shape, size = array.shape, describe(array.shape)
    unnamed = [i for i in space if axes[i].role not in AXES]
    order = sorted(space, key=shape.__getitem__)
    short = len(space) > 2 and _SHORT * shape[order[0]] < shape[order[1]]
    odd = unnamed if len(unnamed) == 1 and len(space) > 1 else []
    if frame is None:
        suspect = odd or [i for i in order[:1] if short and i in unnamed]
        if suspect and dim is None and len(space) > 2 and (odd or not array.own):
            name = f'"{axes[suspect[0]].name}"' if odd else suspect[0]
            raise InputError(
                f"the array is {size}, and its axis {name} could be space or count frames; "
                "set frame (-1 is the last)"
                + ", set model to ternary if it holds two species" * (shape[suspect[0]] == 2)
                + (", or set dim to 3." if len(space) == 3 else ".")
            )
        return []
    if not unnamed or len(space) <= (dim or 2):
        if frame in (0, -1):
            return []
        raise InputError(f"frame: the array is {size} and has no axis of frames; leave frame out.")
    # Frames are told from space by a length that no other axis has, or by being few.
    few = [i for i in order[:1] if i in unnamed and 2 * shape[i] <= shape[order[1]]]
    alone = [i for i in unnamed if len(space) > 2 and len({shape[j] for j in space if j != i}) == 1]
    for found in (odd, alone, few):
        if len(found) == 1:
            return found
    raise InputError(
        f"cannot tell which axis of {size} counts the frames; save one frame, or name the axis "
        '"time" in a NetCDF file or a DataArray.'
    )


def _position(axis: Axis, count: int, frame: int | None, notes: list[str]) -> int:
    if frame is None:
        times = axis.coordinate
        latest = count - 1 if times is None else count - 1 - int(np.argmax(times[::-1]))
        if count > 1:
            when = "" if times is None else f", at {axis.name} = {times[latest]}"
            notes.append(f"took the last of {count} frames{when} (frame)")
        return latest
    if not hasattr(frame, "__index__") or not -count <= operator.index(frame) < count:
        raise InputError(
            f"frame: {frame!r} is out of range; give 0 to {count - 1}, or -1 for the last."
        )
    return operator.index(frame) % count
