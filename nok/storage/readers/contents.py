"""The arrays that a file holds, and which of them is the field."""

import dataclasses
import re

import numpy as np

from nok.errors import InputError
from nok.fields import LabelledArray
from nok.fields.labelled import AXES, Axis, describe
from nok.fields.round import NAMES
from nok.fields.species import stacked

TEXT = "text"
_OF_RINGS = ("lat", "lon", "latitude", "longitude", "theta", "weight")

# A name within a group or a struct is "group/name" or "struct.name". What cannot be a field is
# listed too, as a few words on what it is, so that no other array is taken in its place.
Contents = dict[str, LabelledArray | str]


def choose(
    contents: Contents, dim: int | None, variable: str | None, series: bool, species: int | None = 1
) -> LabelledArray:
    """The array `variable`, or u, or the only one that fits. `series` allows one more axis."""
    arrays = {name: each for name, each in contents.items() if isinstance(each, LabelledArray)}
    if species != 1 and (pair := _pair(contents, variable, species)):
        both = [choose(contents, dim, name, series) for name in pair]
        if both[0].shape != both[1].shape:
            shapes = _list({name: each for name, each in zip(pair, both, strict=True)})
            raise InputError(f"the species {shapes} differ in shape; save them on one grid.")
        said = (f"took {' and '.join(pair)} for two species (variable)",) * (variable is None)
        return dataclasses.replace(stacked(both), notes=said)
    pool, dim = list(contents), dim and dim + (species == 2)
    if variable is not None:
        pool = _called(contents, variable.strip("/"))
        if not pool:
            raise InputError(f'no array is named "{variable}"; the file holds {_list(contents)}.')
    else:
        pool = _called(contents, "u") or _called(contents, "U") or pool
    names = pool if len(pool) == 1 else _fitting(contents, pool, dim, series)
    if not names:
        raise InputError("holds no array of numbers; save the field as one, named u.")
    if len(names) > 1:
        rivals = _list({name: contents[name] for name in names})
        two = ', to "a,b" for two species a and b' * (species == 2)
        raise InputError(
            f"cannot tell which of {rivals} is the field; set variable{two}, or name it u."
        )
    (name,) = names
    if name not in arrays:
        which = f'"{name}"' if name else "the array"
        raise InputError(f"{which} is {contents[name]}; save the field as a plain array.")
    array = _with_coordinates(name, arrays)
    others = [each for each in pool if each in arrays and not _is_coordinate(each)]
    if len(others) > 1 and any(arrays[each].rank for each in others if each != name):
        return dataclasses.replace(array, notes=(*array.notes, f'took "{name}" (variable)'))
    return array


def _pair(contents: Contents, variable: str | None, species: int | None) -> list[str]:
    """The names of two arrays that hold a species each, if there are such."""
    if variable is not None:
        names = [name.strip() for name in variable.split(",")]
        return names if len(names) == 2 and variable not in contents else []
    if _called(contents, "u") or _called(contents, "U"):
        return []
    stems = ("u", "u_", "U", "U_", *("phi", "phi_") * (species == 2))
    # With a third, they may as well be frames.
    for one, two, three in ([f"{stem}{i}" for i in (1, 2, 3)] for stem in stems):
        if _called(contents, one) and _called(contents, two) and not _called(contents, three):
            return [one, two]
    return []


def _parts(name: str) -> list[str]:
    return re.split(r"[/.]", name)


def _called(contents: Contents, wanted: str) -> list[str]:
    """That name; else what has it within a group or struct, or lies in one of that name."""
    if wanted in contents:
        return [wanted]
    within = re.compile(rf"(^|[/.]){re.escape(wanted)}($|[/.])")
    return [name for name in contents if within.search(name)]


def _is_coordinate(name: str) -> bool:
    return _parts(name)[-1].lower() in (*AXES, "xx", "yy", "zz", "t", "time", *_OF_RINGS)


def _fitting(contents: Contents, pool: list[str], dim: int | None, series: bool) -> list[str]:
    ranks = {name: each.rank for name in pool if isinstance(each := contents[name], LabelledArray)}
    unread = [name for name in pool if name not in ranks and contents[name] != TEXT]
    ranks = {name: rank for name, rank in ranks.items() if rank}
    most = max(ranks.values(), default=0)
    wanted = {dim, dim + series} if dim and {dim, dim + series} & {*ranks.values()} else {most}
    names = [name for name, rank in ranks.items() if rank in wanted]
    return ([name for name in names if not _is_coordinate(name)] or names) + unread


def _list(contents: Contents) -> str:
    items = [
        f"{name or 'one array'} ({each if isinstance(each, str) else describe(each.shape)})"
        for name, each in contents.items()
    ]
    return ", ".join(items[:12] + ["..."] * (len(items) > 12)) or "nothing"


def _with_coordinates(name: str, arrays: dict[str, LabelledArray]) -> LabelledArray:
    """Label bare axes from vectors or meshes x, y, z and t that lie beside the array."""
    array = arrays[name]
    if any(axis.coordinate is not None for axis in array.axes):
        return array
    beside = {
        _parts(other)[-1].lower(): each
        for other, each in sorted(arrays.items(), key=lambda item: len(_parts(item[0])))
        if other != name and _parts(other)[:-1] in ([], _parts(name)[:-1])
    }
    axes = list(array.axes or [Axis()] * len(array.shape))
    long = [i for i, n in enumerate(array.shape) if n > 1]
    found: dict[int, Axis] = {}
    for role, *spellings in (("x", "xx"), ("y", "yy"), ("z", "zz"), ("t", "time", "times")):
        other = next((beside[each] for each in (role, *spellings) if each in beside), None)
        line = None if other is None else _line(other, array)
        if line is not None:
            along, values = line
            free = [i for i in along if i not in found and axes[i].role in ("", role)]
            if free:
                found[free[0]] = Axis(role, role, values)
    roles = "".join(sorted(axis.role for axis in found.values())).lstrip("t")
    if not roles or not "xyz".startswith(roles) or len(roles) < min(2, len(long)):
        if not (rings := _ring_axes(array, beside, found)):
            return array
        found |= rings
    return dataclasses.replace(array, axes=tuple(found.get(i, a) for i, a in enumerate(axes)))


def _ring_axes(
    array: LabelledArray, beside: dict[str, LabelledArray], taken: dict[int, Axis]
) -> dict[int, Axis]:
    """The axes of a sphere or a disc, from arrays such as lat and lon that lie beside the field."""
    for _, *pair in NAMES:
        found: dict[int, Axis] = {}
        for spellings in pair:
            name = next((each for each in spellings if each in beside), "")
            along, values = (name and _line(beside[name], array)) or ([], None)
            for i in [i for i in along if i not in found and i not in taken][:1]:
                found[i] = Axis(name, "", values)
        if len(found) == 2:
            return found
    return {}


def _line(other: LabelledArray, array: LabelledArray) -> tuple[list[int], np.ndarray] | None:
    """The axes of `array` that `other` could be the coordinate of, and its values along them."""
    # A mesh has no axis for the species.
    skip = int(other.shape == array.shape[1:] and array.shape[0] in (2, 3))
    mesh = other.shape == array.shape[skip : skip + len(other.shape)] and other.rank > 1
    if not mesh and (other.rank != 1 or max(other.shape) not in array.shape):
        return None
    values = np.asarray(other.read((slice(None),) * len(other.shape)))
    if values.dtype.kind not in "iuf":
        return None
    varies = [i for i in range(values.ndim) if np.ptp(values, axis=i).any()]
    if len(varies) != 1:
        return None
    line = values[tuple(slice(None) if i in varies else 0 for i in range(values.ndim))]
    if not ((line[1:] > line[:-1]).all() or (line[1:] < line[:-1]).all()):
        return None
    alike = [i for i, n in enumerate(array.shape) if n == len(line)]
    return [varies[0] + skip] if mesh else alike, line
