"""The attributes and small variables of a NetCDF-4 file, through HDF5's own calls.

A table reads these from every point, and netCDF4 takes longer just to open a file.
"""

import os
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from h5py import h5, h5a, h5d, h5f, h5g, h5s, h5t

_NUMBERS = {h5t.FLOAT: (np.float64, h5t.NATIVE_DOUBLE), h5t.INTEGER: (np.int64, h5t.NATIVE_INT64)}


class Metadata:
    """An open file, to use in a `with` block. Names come in the order they were written in."""

    def __init__(self, path: Path) -> None:
        self._file = h5f.open(os.fsencode(path), h5f.ACC_RDONLY)
        self._root = h5g.open(self._file, b"/")
        ordered = self._root.get_create_plist().get_link_creation_order()
        self._order = h5.INDEX_CRT_ORDER if ordered else h5.INDEX_NAME

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        # Dropping the last reference closes the file. `close` would search all open objects.
        del self._root, self._file

    def attributes(self) -> list[str]:
        names: list[bytes] = []
        h5a.iterate(self._root, names.append, index_type=self._order)
        return [name.decode() for name in names if not name.startswith(b"_")]

    def variables(self) -> list[str]:
        names: list[bytes] = []
        self._root.links.iterate(names.append, idx_type=self._order)
        return [name.decode() for name in names]

    def has(self, attribute: str) -> bool:
        return bool(h5a.exists(self._root, attribute.encode()))

    def attribute(self, name: str) -> Any:
        """Text, a number, or a list of several."""
        attribute = h5a.open(self._root, name.encode())
        kind = attribute.get_type()
        if number := _NUMBERS.get(kind.get_class()):
            array = np.empty(attribute.get_storage_size() // kind.get_size(), number[0])
            attribute.read(array, mtype=number[1])
        elif kind.is_variable_str():
            array = np.ravel(h5py.Group(self._root).attrs[name])
        else:
            array = np.zeros(attribute.get_storage_size(), np.uint8)
            attribute.read(array, mtype=kind)
            return array.tobytes().rstrip(b"\0").decode(errors="replace")
        return array.item() if array.size == 1 else array.tolist()

    def values(self, name: str) -> list[Any]:
        variable = h5d.open(self._root, name.encode())
        if number := _NUMBERS.get(variable.get_type().get_class()):
            array = np.empty(variable.shape, number[0])
            variable.read(h5s.ALL, h5s.ALL, array, mtype=number[1])
            return list(array.tolist())
        array = np.empty(variable.shape, variable.dtype)
        variable.read(h5s.ALL, h5s.ALL, array)
        return [text.decode() for text in array]
