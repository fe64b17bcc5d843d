"""NumPy's .npy and .npz files. Pickled objects are never loaded."""

import functools
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from nok.fields import LabelledArray
from nok.fields.labelled import Shape
from nok.storage.readers.contents import TEXT, Contents


@contextmanager
def open_numpy(path: Path) -> Iterator[Contents]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            file.seek(0)
            shape, unreadable = _header(file)
            # Mapping the file reads only the frame that is asked for.
            array = LabelledArray(
                shape, lambda index: np.array(np.load(path, mmap_mode="r")[index])
            )
            yield {"": unreadable or array}
            return
    with zipfile.ZipFile(path) as archive, np.load(path) as arrays:
        if {"format", "shape", "data"} <= set(arrays.files):
            from scipy.sparse import load_npz

            shape = tuple(arrays["shape"].tolist())
            yield {"": LabelledArray.whole(shape, lambda: load_npz(path).toarray())}
            return
        contents: Contents = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    shape, unreadable = _header(file)
                load = functools.partial(arrays.__getitem__, member)
                contents[member.removesuffix(".npy")] = unreadable or LabelledArray.whole(
                    shape, load
                )
        yield contents


def _header(file: IO[bytes]) -> tuple[Shape, str]:
    """The array's shape, and what it holds if that is not numbers."""
    formats = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    read = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.kind in "US":
        return shape, TEXT
    return shape, "" if dtype.kind in "biufc" else f"made of {dtype.name} values, not numbers"
