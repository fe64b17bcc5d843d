"""Fields as text: a matrix, with or without labels, or columns of coordinates and values."""

import gzip
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from nok.config.records import decode_text
from nok.errors import InputError
from nok.fields import LabelledArray
from nok.fields.labelled import Axis
from nok.geometry.grid import Array
from nok.storage.readers.cells import Sheet, read_sheet
from nok.storage.readers.contents import Contents
from nok.storage.readers.octave import is_octave, octave_contents

MAX_BYTES = 1 << 29
_MOST_COLUMNS = 8


@contextmanager
def open_text(path: Path) -> Iterator[Contents]:
    with path.open("rb") as file:
        packed = file.peek(2).startswith(b"\x1f\x8b")
        data = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"holds over {MAX_BYTES >> 20} MB of text; save the field as .npy.")
    if data.startswith(b"Octave-1-"):
        raise InputError("is in Octave's own binary format; save it with save -v7 or save -text.")
    text = decode_text(data)
    if "\0" in text:
        raise InputError("is neither text nor a known binary format; save the field as .npy.")
    lines = text.splitlines()
    if is_octave(lines):
        yield octave_contents(lines)
    else:
        sheet = read_sheet(lines)
        yield _columns(sheet) or {"": _matrix(sheet)}


def _columns(sheet: Sheet) -> Contents:
    """The arrays of a table with a row for each point, such as `x y u`; else nothing."""
    table, names = sheet.values, sheet.header
    if not 1 < table.shape[1] <= _MOST_COLUMNS or len(table) <= table.shape[1]:
        return {}
    if len(names) == table.shape[1]:
        used = [i for i, name in enumerate(names) if name and not np.isnan(table[:, i]).all()]
        keys = [i for i in used if Axis.named(names[i]).role]
    else:
        # Without a header, the last column holds the values.
        names = [*"xyz"[: table.shape[1] - 1], "u"]
        used, keys = list(range(len(names))), list(range(len(names) - 1))
    if not keys or len(names) != table.shape[1] or keys == used:
        return {}
    if not sheet.corner and names is not sheet.header:
        return {}
    sheet.require_numbers(used)
    found = [np.unique(table[:, i].real, return_inverse=True) for i in keys]
    shape = tuple(len(values) for values, _ in found)
    full = math.prod(shape) == len(table)
    position = (
        np.ravel_multi_index([where for _, where in found], shape) if full else np.empty(0, int)
    )
    if len(np.unique(position)) < len(table) or not all(_even(each) for each, _ in found):
        if names is sheet.header or len(table) > 16 * table.shape[1]:
            raise InputError(
                f"its {table.shape[1]} columns are no matrix, and the first of them do not list "
                "each point of a uniform grid once; save a matrix, or the columns x, y and u."
            )
        return {}
    axes = tuple(_axis(names[i], values) for i, (values, _) in zip(keys, found, strict=True))
    note = f"read the columns {', '.join(names[i] for i in keys)} as coordinates"
    return {
        names[i]: LabelledArray(
            shape, table[np.argsort(position), i].reshape(shape).__getitem__, axes, notes=(note,)
        )
        for i in used
        if i not in keys
    }


def _matrix(sheet: Sheet) -> LabelledArray:
    """Labels in the first row and column are known by their even steps: no period is a ramp."""
    table, notes = sheet.values, list(sheet.notes)
    rows = columns = None
    top = int(min(table.shape) > 1 and _labels(table[0, 1:], table[1, 1:]))
    top |= not sheet.corner and len(table) > 3 and _even(table[1:, 0])
    left = int(table.shape[1] > 1 and _labels(table[top:, 0], table[top:, 1]))
    if top:
        columns = table[0, left:].real
        notes.append("read the first row as labels")
    if left:
        rows = table[top:, 0].real
        notes.append("read the first column as labels")
    sheet.require_numbers(range(left, table.shape[1]), top)
    table = table[top:, left:]
    if len(set(sheet.blocks)) == 1 and len(sheet.blocks) > 1 and sheet.blocks[0] > 1 and not top:
        table = table.reshape(len(sheet.blocks), -1, table.shape[1])
        return LabelledArray(table.shape, table.__getitem__, notes=tuple(notes))
    # The corner names the rows, as in "y" or "y\\x".
    names = "yx" if sheet.corner.lower().startswith("y") else "xy"
    labelled = rows is not None and columns is not None
    axes = (_axis(names[0], rows), _axis(names[1], columns)) if labelled else ()
    # Numbered rows and columns say no more than a bare matrix does.
    if names == "xy" and all(np.asarray(axis.coordinate).dtype.kind == "i" for axis in axes):
        axes = ()
    return LabelledArray(table.shape, table.__getitem__, axes, notes=tuple(notes))


def _labels(line: Array, following: Array) -> bool:
    return len(line) > 2 and _even(line) and not _even(following)


def _even(values: Array) -> bool:
    steps = np.diff(values.real)
    return not steps.size or bool(steps[0] and np.allclose(steps, steps.mean(), rtol=0.05, atol=0))


def _axis(name: str, coordinate: Array | None) -> Axis:
    """Text has no integer type, so 0, 1, 2, … and 1, 2, 3, … are taken to number the points."""
    numbered = coordinate is not None and any(
        np.array_equal(coordinate, first + np.arange(len(coordinate))) for first in (0, 1)
    )
    return Axis.named(name, np.asarray(coordinate, int) if numbered else coordinate)
