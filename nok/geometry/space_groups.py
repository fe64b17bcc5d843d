"""Space groups, from spglib: their operations by name, and the name of a set of operations.

An operation takes the fractional coordinates x to R x + t.
"""

import contextlib
import functools
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Array

# A lattice that is strained by less than this share keeps its symmetry.
_STRAIN = 5e-3
# Sites are typed with few digits, like 0.333, so images this close are one site.
_SAME_SITE = 0.012
_SETTINGS = range(1, 531)
# The space group of a field that is constant along z -> its plane group.
_PLANE_GROUPS = {
    6: "p1",
    10: "p2",
    25: "pm",
    26: "pg",
    38: "cm",
    47: "p2mm",
    51: "p2mg",
    55: "p2gg",
    65: "c2mm",
    83: "p4",
    123: "p4mm",
    127: "p4gm",
    174: "p3",
    187: "p3m1",
    189: "p31m",
    175: "p6",
    191: "p6mm",
}


class SpaceGroup(NamedTuple):
    """`symbol` is the short Hermann–Mauguin one, like P6_3/mmc, or that of a plane group."""

    symbol: str
    rotations: Array
    translations: Array

    def orbit(self, site: Array) -> Array:
        """The distinct images of a site in the cell."""
        for _ in range(2):
            images = self.rotations @ site + self.translations
            apart = (images[:, None] - images + 0.5) % 1 - 0.5
            same = np.abs(apart).max(axis=-1) < _SAME_SITE
            # The mean of a site's near images is the special position that was meant.
            site = site + apart[same[0], 0].mean(axis=0)
        return np.asarray(images[same.argmax(axis=1) == np.arange(len(images))] % 1)

    def symmetrised(self, metric: Array) -> Array:
        """The nearest matrix of products of lattice vectors that the group allows."""
        return np.asarray((self.rotations.swapaxes(1, 2) @ metric @ self.rotations).mean(axis=0))


def space_group(name: str | int) -> SpaceGroup:
    """The group with this symbol or number. A setting follows a colon, as in "Fd-3m:2"."""
    typed, _, choice = (_plain(part) for part in str(name).partition(":"))
    with _spglib() as spglib:
        kinds = [kind for kind, names in _spellings() if typed in names]
        if not kinds:
            raise InputError(
                f'space_group: "{name}" is not known; give a number from 1 to 230, or a symbol '
                "like Ia-3d or P6_3/mmc."
            )
        chosen = [kind for kind in kinds if not choice or _plain(kind.choice) == choice]
        if not chosen or (not choice and kinds[0].choice == "1"):
            options = " or ".join(f'"{kind.number}:{kind.choice}"' for kind in kinds if kind.choice)
            reason = f'has no setting "{choice}"' if choice else "has two origins, and sites differ"
            raise InputError(f'space_group: "{name}" {reason}; give {options or kinds[0].number}.')
        found = spglib.get_symmetry_from_database(chosen[0].hall_number)
    return SpaceGroup(chosen[0].international_short, found["rotations"], found["translations"])


def lattice_rotations(cell: Array) -> Array:
    """The rotations and mirrors that take a lattice in 2D or 3D to itself."""
    dim = len(cell)
    with _spglib() as spglib:
        found = spglib.get_symmetry(_lone_site(cell), _tolerance(cell))
    return np.unique(found["rotations"][:, :dim, :dim], axis=0)


def conventional_cell(cell: Array) -> Array:
    """The cell that crystallographers use for a 3D lattice, such as the cube of BCC."""
    with _spglib() as spglib:
        found = spglib.get_symmetry_dataset(_lone_site(cell), _tolerance(cell))
    return np.asarray(np.rint(np.linalg.inv(found.transformation_matrix)).T @ cell)


def group_symbol(rotations: Array, translations: Array, cell: Array) -> str | None:
    """The group that these operations of a primitive cell form; None if they form none."""
    dim, given = len(cell), set(map(bytes, rotations))
    if not given.issuperset(map(bytes, (rotations[:, None] @ rotations).reshape(-1, dim, dim))):
        return None
    if dim == 2:
        flat = np.pad(rotations, ((0, 0), (0, 1), (0, 1)))
        rotations = np.concatenate([flat + np.diag([0, 0, z]) for z in (1, -1)])
        translations = np.tile(np.pad(translations, ((0, 0), (0, 1))), (2, 1))
    kind = None
    with _spglib() as spglib, contextlib.suppress(spglib.SpglibError):
        kind = spglib.get_spacegroup_type_from_symmetry(
            rotations, translations, _lone_site(cell)[0], 4 * _tolerance(cell)
        )
    if kind is None:
        return None
    return _PLANE_GROUPS.get(kind.number) if dim == 2 else str(kind.international_short)


@contextlib.contextmanager
def _spglib() -> Iterator[Any]:
    import spglib

    with warnings.catch_warnings():
        # Each call announces that failures, which now give None, will one day raise.
        warnings.simplefilter("ignore", DeprecationWarning)
        yield spglib


@functools.cache
def _spellings() -> list[tuple[Any, set[str]]]:
    """Each setting of each group, and the ways to type it."""
    with _spglib() as spglib:
        kinds = map(spglib.get_spacegroup_type, _SETTINGS)
        return [
            (k, {*map(_plain, (str(k.number), k.international_full, *k.international.split("=")))})
            for k in kinds
        ]


def _plain(symbol: str) -> str:
    digits = symbol.translate(str.maketrans("₁₂₃₄₅₆−", "123456-"))
    return re.sub(r"[\s_()]", "", re.sub("(.)[\u0304\u0305]", r"-\1", digits)).lower()


def _lone_site(cell: Array) -> tuple[Array, list[list[float]], list[int]]:
    """A structure with the lattice's symmetry. A plane cell gets a third side unlike its own."""
    lattice = 3.7 * np.linalg.norm(cell) * np.eye(3)
    lattice[: len(cell), : len(cell)] = cell
    return lattice, [[0.0, 0.0, 0.0]], [1]


def _tolerance(cell: Array) -> float:
    return float(_STRAIN * abs(np.linalg.det(cell)) ** (1 / len(cell)))
