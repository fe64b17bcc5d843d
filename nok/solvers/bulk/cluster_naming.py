"""The name and size of the phase of two species that a relaxed cell holds."""

import itertools
import math

import numpy as np

from nok.geometry.grid import Array, Grid
from nok.patterns.domains import FLAT
from nok.patterns.neighbours import nearest_bonds
from nok.patterns.species import Clusters, find_clusters
from nok.solvers.bulk.cell import Crystal
from nok.solvers.bulk.naming import EQUAL_BONDS, Identity

# Species whose fields differ by less than this share of their ranges have not separated.
_MIXED = 0.1
# A double bubble is not round, and so strains any lattice by a few per cent.
_STRAINED = 0.05


def identify_clusters(crystal: Crystal) -> Identity:
    """`cell_volume` is per cluster, and `spacing` is between clusters or the layers' period."""
    if crystal.flat:
        return Identity("uniform")
    u, grid = crystal.section()
    if period := _period(u, grid):
        lines = [u] if grid.dim == 1 else [u[:, :, 0], u[:, 0]]
        order = layer_order(max(lines, key=lambda line: np.ptp(line, axis=1).max()))
        name = f"layers {order}" if order else "mixed layers"
        return Identity(name, period if crystal.grid.dim == 1 else math.nan, period)
    found = find_clusters(u, grid)
    if found.morphology != "bubbles":
        return Identity("other")
    spacing = np.linalg.norm(nearest_bonds(found.centroids, grid.cell, 1), axis=-1).mean()
    return Identity(_name(found, _heights(u), grid), grid.volume / found.n_bubbles, float(spacing))


def layer_order(line: Array) -> str:
    """The phases along one period of a line, like "0102"; empty if the species are mixed.

    Of all the places to start and both directions, the least in the alphabet is given.
    """
    heights = _heights(np.array([1 - line.sum(axis=0), *line]))
    if np.abs(heights[1] - heights[2]).max() < _MIXED:
        return ""
    phases = heights.argmax(axis=0)
    word = "".join(map(str, phases[phases != np.roll(phases, 1)]))
    word = word[: (word + word).find(word, 1)]
    return min(way[i:] + way[:i] for way in (word, word[::-1]) for i in range(len(word)))


def lattice_name(points: Array, cell: Array, tolerance: float = EQUAL_BONDS) -> str:
    """The Bravais lattice that `points` form in a plane cell, or "other"."""
    bonds = nearest_bonds(points, cell, 16)[0]
    a = bonds[0]
    b = next((b for b in bonds if abs(np.linalg.det([a, b])) > 0.5 * a @ a), a)
    if not math.isclose(
        len(points) * abs(np.linalg.det([a, b])), abs(np.linalg.det(cell)), rel_tol=tolerance
    ):
        return "other"
    steps = (points - points[0]) @ np.linalg.inv([a, b])
    if np.abs(steps - steps.round()).max() > tolerance:
        return "other"
    short, middle, long, longest = sorted(map(np.linalg.norm, (a, b, a - b, a + b)))
    pairs = itertools.pairwise((short, middle, long, longest))
    equal_sides, centred, upright = (math.isclose(*pair, rel_tol=tolerance) for pair in pairs)
    if upright:
        return "square" if equal_sides else "rectangular"
    return ("oblique", "rhombic", "hexagonal")[equal_sides + centred]


def _heights(u: Array) -> Array:
    """Each field over its own range, or zero if it is flat."""
    return np.array([(each - each.min()) / max(np.ptp(each), 10 * FLAT) for each in u])


def _period(u: Array, grid: Grid) -> float | None:
    """The period of flat layers, whose waves all run in one direction."""
    power = (np.abs(np.fft.rfftn(u, axes=range(1, u.ndim))) ** 2).sum(axis=0)
    power.flat[0] = 0
    modes = np.stack(np.broadcast_arrays(*grid.modes()), axis=-1)[power > 1e-4 * power.max()]
    if np.linalg.matrix_rank(modes) > 1:
        return None
    return float(2 * np.pi / np.linalg.norm(modes @ grid.reciprocal, axis=1).min())


def _name(found: Clusters, heights: Array, grid: Grid) -> str:
    lattice = lattice_name(found.centroids, grid.cell)
    if np.abs(heights[0] - heights[1]).max() < _MIXED:
        return f"mixed {lattice}"
    kinds = sorted(
        {kind.replace("_", "-") for kind in found.kinds},
    )
    one, two = (grid.regions(height - 0.5).centres for height in heights)
    counts = "+".join(str(len(each) // math.gcd(len(one), len(two))) for each in (one, two))
    if kinds == ["core-shell"]:
        shell = grid.regions(0.5 - heights[0]).windings.size > 1
        return f"core-shell {'2 in 1' if shell else '1 in 2'} {lattice}"
    if kinds == ["double"]:
        lattice = lattice_name(found.centroids, grid.cell, _STRAINED)
        return f"double {_arrangement(one, two, grid.cell) or lattice}"
    if kinds != ["single"]:
        return f"{' and '.join(kinds)} {counts}"
    lattice = lattice_name(min((each for each in (one, two) if len(each)), key=len), grid.cell)
    if counts != "1+1":
        return f"single {counts} {lattice}"
    # Half a period apart, the two species together form a Bravais lattice too.
    if lattice_name(np.concatenate([one, two]), grid.cell) != "other":
        return f"single {lattice}"
    return "single honeycomb" if lattice == "hexagonal" else "single off-centre"


def _arrangement(one: Array, two: Array, cell: Array) -> str:
    """How double bubbles with lobes at `one` and `two` are turned; empty if all alike."""
    apart = (((two - one[:, None]) @ np.linalg.inv(cell) + 0.5) % 1 - 0.5) @ cell
    axes = apart[np.arange(len(one)), np.linalg.norm(apart, axis=-1).argmin(axis=1)]
    cosines = axes @ axes[0] / np.linalg.norm(axes, axis=1) / np.linalg.norm(axes[0])
    if np.abs(cosines).min() < 1 - EQUAL_BONDS:
        return "herringbone"
    return "alternating" if cosines.min() < 0 else ""
